"""A webhook of the test's own, on the loopback address."""

import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        fields = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        text = f"{fields['title']}: {fields['message']}"
        request = SimpleNamespace(
            method=self.command, path=self.path, headers=self.headers, fields=fields, text=text
        )
        self.server.requests.append(request)
        if (status := self.server.answer(request)) == 200:
            self.server.told.append(text)
        with contextlib.suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Location", "/moved")
            self.end_headers()

    do_PUT = do_POST

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def webhook():
    """`answer(request)` gives the status. `requests` holds all that came, and `told` the texts that got 200."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.requests, server.told, server.answer = [], [], lambda request: 200
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield server
        finally:
            server.shutdown()
