import functools
import http.server
import threading
from pathlib import Path

import pytest

from pencast.app.secrets import redact


@pytest.mark.parametrize(
    ("override", "value"),
    [
        ("data.api_key=k3y-k3y", "k3y-k3y"),
        ("data.password='k3y-k3y'", "k3y-k3y"),
        (
            "data.url=http://host/x?id=1&api_key=k3y-k3y&b=2",
            "http://host/x?id=1&api_key=k3y-k3y&b=2",
        ),
        ("data.url=postgresql://ann:k3y-k3y@host/db", "postgresql://ann:k3y-k3y@host/db"),
    ],
)
def test_a_secret_reaches_the_plugin_but_not_hydras_files(run, config, override, value):
    saved = run(f'"{override}" --cfg all').out
    assert "k3y" not in saved and "oc.env:PENCAST_0_SECRET" in saved
    source = config(f'"{override}"')["data"]
    assert value in source.values()
    assert "k3y" not in str(redact(source))


def test_secrets_from_the_environment_are_hidden_and_other_text_is_not(monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", "0123456789abcdef")
    assert redact("refused 0123456789abcdef") == "refused ***"
    plain = {"url": "http://host:5000/a?b=c", "tokens": 3, "mail": "ann@host", "password": None}
    assert redact(plain) == plain


def test_a_key_in_an_address_reaches_the_server_alone(run, small, files, tracked):
    asked = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            asked.append(self.path)

    handler = functools.partial(Handler, directory=files)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        url = f"http://127.0.0.1:{server.server_port}/gdp.csv?api_key=k3y-k3y"
        try:
            outcome = run(
                f"data=file data.path={files}/monthly.csv target=fred target.series=GDP "
                f"target.url={url} model=ar nowcast=false {tracked.overrides}"
            )
        finally:
            server.shutdown()
    assert "api_key=k3y-k3y" in asked[0]
    assert tracked.runs()[0].data.params["target.url"].endswith("api_key=***")
    assert "k3y" not in outcome.out + outcome.err
    written = [*Path("..").rglob("*"), *tracked.folder.rglob("*")]
    assert [path for path in written if path.is_file() and b"k3y-k3y" in path.read_bytes()] == []
