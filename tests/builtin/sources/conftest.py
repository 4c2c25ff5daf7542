import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl

import pytest

from pencast.reading import downloads


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.server.agents.append(self.headers["User-Agent"])
        # Like the Fed's site, it answers an unknown name with a page, not with 404.
        reply = self.server.files.get(self.path.partition("?")[0], "<!DOCTYPE html><p>Oops")
        if isinstance(reply, list):
            reply = reply.pop(0)
        if callable(reply):
            reply(self)
        elif isinstance(reply, int):
            self.send_error(reply)
        else:
            self.answer(reply)

    @property
    def query(self):
        return dict(parse_qsl(self.path.partition("?")[2]))

    def answer(self, reply, status=200, headers=()):
        body = reply.encode() if isinstance(reply, str) else reply
        self.send_response(status)
        for header in [("Content-Length", str(len(body))), *headers]:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A site on loopback, and an empty cache. `files` maps a path to a reply, or a list of them."""
    monkeypatch.setenv("PENCAST_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(downloads, "PAUSES", (0, 0))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as site:
        site.files, site.requests, site.agents = {}, [], []
        site.url = f"http://127.0.0.1:{site.server_port}"
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        yield site
        site.shutdown()
