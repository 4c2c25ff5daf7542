import pytest

import pencast


@pytest.fixture
def source(tmp_path):
    """Write text or bytes to a file, and give the source `file` for it."""

    def source(content, name="own.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pencast.source("file", path=path, **options)

    return source


@pytest.fixture
def read(source):
    return lambda *given, **options: source(*given, **options).predictors()


@pytest.fixture
def dataset(source):
    return lambda *given, **options: source(*given, **options).dataset()
