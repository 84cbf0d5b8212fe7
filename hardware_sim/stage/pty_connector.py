"""A pseudo-terminal as the emulator's end of the cable. POSIX only."""

import os
import select
import tempfile
import time
import tty
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from hardware_sim.stage.connector import Connector

VACANT_POLL_S = 0.002


class PtyConnector(Connector):
    """A new pty gets a new name, so one that will be unplugged is reached through a link."""

    def __init__(
        self, on_open: Callable[[], None], on_data: Callable[[bytes], None], removable: bool
    ) -> None:
        super().__init__(on_open, on_data)
        self._link = Path(tempfile.mkdtemp(prefix="stage-")) / "tty" if removable else None
        self._master = -1

    def plug_in(self) -> None:
        self._master, slave = os.openpty()
        tty.setraw(slave)
        name = os.ttyname(slave)
        os.close(slave)  # so that reading fails until a host opens it
        os.set_blocking(self._master, False)
        if self._link:
            self._link.symlink_to(name)
        self.address = str(self._link or name)
        self.plugged_in = True

    def unplug(self) -> None:
        if self.plugged_in:
            self.plugged_in = self.connected = False
            os.close(self._master)
            if self._link:
                self._link.unlink()

    def close(self) -> None:
        self.unplug()
        if self._link:
            self._link.parent.rmdir()

    def poll(self) -> None:
        if not self.plugged_in:
            return
        try:
            data = os.read(self._master, 4096)
            is_open = bool(data)
        except OSError as error:
            data, is_open = b"", isinstance(error, BlockingIOError)
        if is_open and not self.connected:
            self._opened()
        self.connected = is_open
        if data:
            self._received(data)

    def wait(self, timeout_s: float) -> None:
        if not self.connected:
            time.sleep(min(timeout_s, VACANT_POLL_S))
            return
        with suppress(OSError):  # another thread has just unplugged it
            select.select([self._master], [], [], timeout_s)

    def _write(self, data: bytes) -> int:
        return os.write(self._master, data)
