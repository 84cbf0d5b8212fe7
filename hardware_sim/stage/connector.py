"""The emulator's end of the cable, which the host opens with pyserial."""

import select
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress


class Connector(ABC):
    """A connector carries bytes to and from the host. It never blocks, except in `wait`."""

    address: str

    def __init__(self, on_open: Callable[[], None], on_data: Callable[[bytes], None]) -> None:
        self._on_open = on_open
        self._on_data = on_data
        self.plugged_in = False
        self.connected = False
        # For the virtual clock, which must know when bytes have crossed.
        self.bytes_received = self.bytes_unread = 0
        self.host_port: object = None

    @abstractmethod
    def plug_in(self) -> None: ...

    @abstractmethod
    def unplug(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def poll(self) -> None:
        """Take in a new host, its bytes, or its leaving."""

    @abstractmethod
    def wait(self, timeout_s: float) -> None:
        """Return early if there may be something to poll. Safe without the timeline's lock."""

    @abstractmethod
    def _write(self, data: bytes) -> int: ...

    def send(self, data: bytes) -> None:
        """Send bytes to the host. What no host takes is lost, as on a real line."""
        if self.connected:
            with suppress(OSError):
                self.bytes_unread += self._write(data)

    def expect_host(self, port: object) -> None:
        """Drop whoever was connected, because this port has just been opened by another."""
        self.host_port, self.connected = port, False

    def _opened(self) -> None:
        self.connected = True
        self.bytes_unread = 0
        self._on_open()

    def _received(self, data: bytes) -> None:
        self.bytes_received += len(data)
        self._on_data(data)


class SocketConnector(Connector):
    """This connector is a loopback socket. A new host takes the line from the one before."""

    def __init__(self, on_open: Callable[[], None], on_data: Callable[[bytes], None]) -> None:
        super().__init__(on_open, on_data)
        self._listener = _bound(0)
        self._number = self._listener.getsockname()[1]
        self._host: socket.socket | None = None
        self.address = f"socket://127.0.0.1:{self._number}"

    def plug_in(self) -> None:
        self._listener.listen()
        self.plugged_in = True

    def unplug(self) -> None:
        self.close()
        self._listener = _bound(self._number)  # keeps the address, and refuses callers

    def close(self) -> None:
        self.plugged_in = False
        self._hang_up()
        self._listener.close()

    def poll(self) -> None:
        self._read()
        while self.plugged_in:
            try:
                host, _ = self._listener.accept()
            except OSError:
                return
            host.setblocking(False)
            host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._hang_up()
            self._host = host
            self._opened()
            self._read()

    def wait(self, timeout_s: float) -> None:
        watched = [end for end in (self._listener, self._host) if end is not None]
        with suppress(OSError, ValueError):  # another thread has just unplugged it
            select.select(watched, [], [], timeout_s)

    def _write(self, data: bytes) -> int:
        return self._host.send(data) if self._host else 0

    def _read(self) -> None:
        while self._host is not None:
            try:
                data = self._host.recv(4096)
            except BlockingIOError:
                return
            except OSError:
                data = b""
            if data:
                self._received(data)
            else:
                self._hang_up()

    def _hang_up(self) -> None:
        if self._host is not None:
            self._host.close()
        self._host, self.connected = None, False


def _bound(number: int) -> socket.socket:
    listener = socket.socket()
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.bind(("127.0.0.1", number))
    listener.setblocking(False)
    return listener
