"""An HTTP server on loopback that misbehaves on request."""

import threading
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut_after: int | None = None
    ranges: bool = True
    length: bool = True


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        asked = self.headers["Range"]
        self.server.requests.append((self.path, asked))
        replies = self.server.replies.get(self.path, [Reply(status=404)])
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        status, body, headers = reply.status, reply.body, dict(reply.headers)
        if asked and reply.ranges and status == 200:
            start = int(asked.removeprefix("bytes=").rstrip("-"))
            headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
            status, body = (206, body[start:]) if start < len(body) else (416, b"")
        if reply.length:
            headers["Content-Length"] = len(body)
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        with suppress(ConnectionError):
            self.wfile.write(body[: reply.cut_after])

    def do_CONNECT(self):
        """As a proxy it refuses, with the status given for the host and port."""
        self.do_GET()

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.replies, self.requests = {}, []
        self.tls, self.hang_ups = None, 0

    def get_request(self):
        """With a TLS context, the first hang_ups connections close in the handshake."""
        connection, address = super().get_request()
        if self.hang_ups:
            self.hang_ups -= 1
            with connection:
                connection.recv(1 << 16)
            raise ConnectionError
        if self.tls:
            connection = self.tls.wrap_socket(connection, server_side=True)
        return connection, address

    def serve(self, path, *replies):
        """Give the replies in turn, and the last from then on. Returns the URL."""
        self.replies[path] = list(replies)
        return f"{'https' if self.tls else 'http'}://127.0.0.1:{self.server_port}{path}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
