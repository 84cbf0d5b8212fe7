"""Lines of text over any pyserial port, with its failures turned into ours."""

import os
import re
import socket
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import serial
from serial.urlhandler import protocol_socket

from tankctl.devices.clock import PORT_TIMEOUT_S, Clock
from tankctl.errors import InputError, StageFault

WRITE_TIMEOUT_S = 1.0
LONGEST_LINE = 1024
_PORT_REMEDY = (
    "Set port in [stage] to a name such as COM3 or /dev/ttyUSB0 (`tankctl init` lists them), "
    "or to a URL such as socket://192.168.0.5:23."
)


class Line(NamedTuple):
    text: str
    arrived_s: float


class _SocketPort(protocol_socket.Serial):
    """This is a port over a socket.

    pyserial's own delays single bytes, sleeps on closing, and leaks a broken socket.
    """

    _socket: socket.socket

    def open(self) -> None:
        try:
            super().open()
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError:
            self.close()
            raise

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._socket.close()


class SerialLink:
    def __init__(self, name: str, baud: int, clock: Clock) -> None:
        self.name = name
        self.byte_s = 10 / baud
        self._baud = baud
        self._clock = clock
        self._port: serial.SerialBase | None = None
        self._lines: deque[Line] = deque()
        self._partial = b""

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def open(self, *, exclusive: bool = True) -> None:
        """Open the port. An urgent stop is not exclusive, as a hung process may still hold it."""
        self.close()
        try:
            _check_name(self.name)
            self._port = self._open_port(exclusive)
        except (ValueError, TypeError, OverflowError, re.error) as error:
            raise InputError(
                f"The stage's port cannot be {self.name!r} at {self._baud} baud: {error}",
                _PORT_REMEDY,
            ) from error
        except Exception as error:  # pyserial lets termios.error through, which is no OSError
            raise StageFault(
                f"The stage's port {self.name} cannot be opened: {error}",
                "Check the cable and the port's name, and close any program that is using it. "
                "On Linux, your user must be in the dialout group.",
            ) from error

    def close(self) -> None:
        port, self._port = self._port, None
        self._lines.clear()
        self._partial = b""
        if port is not None:
            with suppress(Exception):  # a vanished device fails in ways that differ by platform
                port.close()

    def send(self, data: bytes) -> None:
        try:
            self._clock.write(self._opened(), data)
        except OSError as error:
            raise self._lost(error) from error

    def run_urgently(self, halt: Callable[[], None]) -> None:
        """Use the link as it is, or a new one if it is closed or turns out to have died."""
        try:
            halt()
        except StageFault:
            if self.is_open:
                raise
            self.open(exclusive=False)
            halt()

    def read_line(self, deadline_s: float) -> Line | None:
        """Return the next line that is not blank, or None at the deadline."""
        while not self._lines:
            try:
                data = self._clock.read(self._opened(), max(deadline_s - self._clock.now(), 0))
            except OSError as error:
                raise self._lost(error) from error
            now_s = self._clock.now()
            *whole, partial = re.split(rb"[\r\n]", self._partial + data)
            self._partial = partial[-LONGEST_LINE:]
            texts = (line[-LONGEST_LINE:].decode("latin-1").strip(" \t\0") for line in whole)
            self._lines.extend(Line(text, now_s) for text in texts if text)
            if not self._lines and (not data or now_s >= deadline_s):
                return None
        return self._lines.popleft()

    def _open_port(self, exclusive: bool) -> serial.SerialBase:
        scheme = self.name.lower().partition("://")[0]
        build = _SocketPort if scheme == "socket" else serial.serial_for_url
        return build(
            self.name,
            baudrate=self._baud,
            timeout=PORT_TIMEOUT_S,
            write_timeout=None if scheme == "rfc2217" else WRITE_TIMEOUT_S,  # it has none
            exclusive=exclusive or None,
        )

    def _opened(self) -> serial.SerialBase:
        if self._port is None:
            raise StageFault(f"The stage's port {self.name} is not open", "Connect to it first.")
        return self._port

    def _lost(self, error: OSError) -> StageFault:
        self.close()
        return StageFault(
            f"The link to the stage on {self.name} was lost: {error}",
            "Check its USB cable and power, and turn off USB power saving.",
        )


def _check_name(name: str) -> None:
    """Refuse the names that pyserial would report like a port that is merely unplugged."""
    if not name.isprintable():
        raise ValueError("it holds a control character")
    if "://" in name:
        url = urlsplit(name)
        if url.scheme in ("socket", "rfc2217") and not (url.hostname and url.port):
            raise ValueError("it needs a host and a port number")
        if url.scheme == "socket" and not re.fullmatch("(logging=[a-z]+)?", url.query):
            raise ValueError("it has an unknown option")
    elif name.startswith("/dev/") if os.name == "nt" else re.fullmatch(r"(?i)com\d+:?", name):
        raise ValueError("that is another operating system's name for a port")
    elif os.name != "nt" and (Path(name).is_file() or Path(name).is_dir()):
        raise ValueError("that is a file or a folder")
