"""Serve a replay page on the loopback interface, for a browser here or at the end of an SSH tunnel."""

from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import TCPServer
from typing import Any
from urllib.parse import urlsplit

from ...common.errors import RunFailure
from ..report.replay.page import LOOPBACK

DEFAULT_PORTS = (*range(8080, 8090), 0)
"""The first free one is used. With 0, the system chooses."""


class PageServer(ThreadingHTTPServer):
    """Answers a request for `/` with `page`, and any other with "not found". It reads no files."""

    page = b""

    def instructions(self) -> list[str]:
        """Return the lines that tell a user how to open the page."""
        port = self.server_address[1]
        return [
            f"Open http://{LOOPBACK}:{port} in a browser. Press Ctrl-C to stop.",
            f"Over SSH, first run this on your own computer: ssh -N -L {port}:{LOOPBACK}:{port} USER@HOST",
        ]

    def server_bind(self) -> None:
        """Bind without `HTTPServer`'s look-up of the host name, which may ask a name server."""
        TCPServer.server_bind(self)


class _Handler(BaseHTTPRequestHandler):
    server: PageServer

    def do_GET(self) -> None:
        if urlsplit(self.path).path not in ("/", "/index.html"):
            self.send_error(HTTPStatus.NOT_FOUND)
            return
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.send_header("Content-Length", str(len(self.server.page)))
        self.send_header("Cache-Control", "no-store")
        with suppress(ConnectionError):  # The tab was closed.
            self.end_headers()
            self.wfile.write(self.server.page)

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing."""


def open_server(port: int | None) -> PageServer:
    """Listen on `port` of the loopback interface, or on the first free one of `DEFAULT_PORTS`."""
    for candidate in DEFAULT_PORTS if port is None else (port,):
        try:
            return PageServer((LOOPBACK, candidate), _Handler)
        except OSError as error:
            reason = error.strerror
    raise RunFailure(f"cannot listen on {LOOPBACK}:{candidate}: {reason}. Choose another port with --port.")
