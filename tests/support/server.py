"""A loopback file server that can be told to misbehave."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

PAGES = {
    "page": b"<!DOCTYPE html><p>Sorry</p>",
    "xml": b'<?xml version="1.0" encoding="UTF-8"?>\n<Error><Code>SlowDown</Code></Error>',
    "json": b'{"error": "try again later"}',
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name, start = self.path.rpartition("/")[2], int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.requests.append((name, start))
        fault = self.server.faults.pop(0) if self.server.faults else None
        if isinstance(fault, int) or name not in self.server.files:
            self.send_error(fault or 404)
            return
        content = PAGES.get(fault) or self.server.files[name]
        start = 0 if fault == "no resume" else start
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(content) - start))
        self.send_header("Content-Range", f"bytes {start}-{len(content) - 1}/{len(content)}")
        self.end_headers()
        with suppress(OSError):
            self.wfile.write(
                content[start : (start + len(content)) // 2 if fault in ("cut", "stall") else None]
            )
        if fault == "stall":
            self.server.stopping.wait(120)

    def log_message(self, *_):
        pass


@contextmanager
def serving(files, faults=()):
    """Each fault spoils one request: a status, "cut", "stall", "no resume", or a key of PAGES."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.requests, server.stopping = (
            files,
            list(faults),
            [],
            threading.Event(),
        )
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(
            target=server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True
        ).start()
        try:
            yield server
        finally:
            server.stopping.set()
            server.shutdown()
