import pytest

import pencast


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file, and read it as `data=file` does."""

    def read(content, name="own.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pencast.source("file", path=path, **options).predictors()

    return read
