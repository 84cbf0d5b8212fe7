"""A relay passes connections on to the gRPC server, which cannot tell when a client has gone."""

import select
import socket
import socketserver
import threading
from collections.abc import Callable
from contextlib import suppress

POLL_S = 0.05


class Relay(socketserver.ThreadingTCPServer):
    """The relay calls `on_gone` with a departed client's name, as the gRPC server knows it."""

    def __init__(self, server_port: int, on_gone: Callable[[str], None]) -> None:
        super().__init__(("127.0.0.1", 0), _Connection)
        self.port = self.server_address[1]
        self.server_port = server_port
        self.on_gone = on_gone
        threading.Thread(target=self.serve_forever, args=(POLL_S,), daemon=True).start()

    def close(self) -> None:
        """Stop listening. Close the gRPC server first, which ends the connections."""
        self.shutdown()
        self.server_close()


class _Connection(socketserver.BaseRequestHandler):
    server: Relay

    def handle(self) -> None:
        address = ("127.0.0.1", self.server.server_port)
        with suppress(OSError), socket.create_connection(address) as upstream:
            try:
                _pass_bytes({self.request: upstream, upstream: self.request})
            finally:
                self.server.on_gone(f"ipv4:127.0.0.1:{upstream.getsockname()[1]}")


def _pass_bytes(other_end: dict[socket.socket, socket.socket]) -> None:
    for end in other_end:
        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    while True:
        for end in select.select(list(other_end), [], [])[0]:
            if not (data := end.recv(1 << 18)):
                return
            other_end[end].sendall(data)
