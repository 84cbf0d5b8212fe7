"""The controller's end of the guardian, which makes the rig safe if this process cannot."""

import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tankctl.config.rig import Rig
from tankctl.errors import Fault
from tankctl.host.child import end_child, let_child_finish, start_child

BEAT, PAUSE, RELEASE, TAKE_OVER, READY = b".", b"p", b"q", b"t", b"r"
BEAT_EVERY_S = 0.25
LEAVING_S = 5.0


class Guardian:
    def __init__(self, rig: Rig, folder: Path | None, notify_urls: tuple[str, ...]) -> None:
        self._orders = {
            "rig": rig.model_dump(mode="json"),
            "folder": folder and str(folder.absolute()),
            "controller": os.getpid(),
            "notify": notify_urls,  # through the pipe, as a command line is public
        }
        self._last_beat_s = 0.0
        self._start(rig_in_use=False)

    def wait_until_ready(self) -> None:
        assert self._process.stdout is not None
        if self._process.stdout.read(1) != READY:
            raise Fault(
                "The guardian process did not start, so the rig was not driven",
                f"Check that `{Path(sys.executable).name} -m tankctl --help` works, and that no "
                "security program stops Python from starting a second process.",
            )

    def beat(self) -> None:
        if time.monotonic() - self._last_beat_s >= BEAT_EVERY_S:
            self._last_beat_s = time.monotonic()
            if not self._send(BEAT):  # someone has ended it
                end_child(self._process, LEAVING_S)
                self._start(rig_in_use=True)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For a wait on a person, with the drive off. A kill is still noticed."""
        self._send(PAUSE)
        try:
            yield
        finally:
            self._send(BEAT)

    def leave(self, *, drive_may_be_on: bool) -> None:
        """With the drive in doubt, the guardian goes on trying after this process has gone."""
        self._send(TAKE_OVER if drive_may_be_on else RELEASE)
        if drive_may_be_on:
            let_child_finish(self._process)
        else:
            end_child(self._process, LEAVING_S)

    def _start(self, *, rig_in_use: bool) -> None:
        self._process = start_child("tankctl.sequencer.guardian_process")
        self._send(json.dumps({**self._orders, "rig_in_use": rig_in_use}).encode() + b"\n")

    def _send(self, message: bytes) -> bool:
        assert self._process.stdin is not None
        try:
            self._process.stdin.write(message)
            self._process.stdin.flush()
        except OSError:
            return False
        return True
