"""The controller's end of the guardian, which makes the rig safe if this process cannot."""

import json
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tankctl.config.rig import Rig
from tankctl.errors import Fault
from tankctl.host.child import end_child, let_child_finish, start_child
from tankctl.host.slow_calls import is_excused
from tankctl.host.terminal import console_processes

BEAT, PAUSE, RELEASE, TAKE_OVER, READY = b".", b"p", b"q", b"t", b"r"
BEAT_EVERY_S = 0.25
LEAVING_S = 5.0


class Guardian:
    def __init__(self, rig: Rig, folder: Path | None, notify_urls: tuple[str, ...]) -> None:
        self._orders = {
            "rig": rig.model_dump(mode="json"),
            "folder": folder and str(folder.absolute()),
            "controller": os.getpid(),
            "console": console_processes(),
            "notify": notify_urls,  # through the pipe, as a command line is public
        }
        self._last_beat_s = 0.0
        self._is_paused = False
        self._start(rig_in_use=False)
        self._pausing = threading.Lock()  # or a late beat from the stand-in could end a pause
        self._left = threading.Event()
        self._stand_in = threading.Thread(
            target=self._beat_during_slow_calls, args=(threading.get_ident(),), daemon=True
        )
        self._stand_in.start()

    def wait_until_ready(self) -> None:
        assert self._process.stdout is not None
        if self._process.stdout.read(1) != READY:
            raise Fault(
                "The guardian process did not start, so the rig was not driven",
                f"Check that `{Path(sys.executable).name} -m tankctl --help` works, and that no "
                "security program stops Python from starting a second process.",
            )

    def beat(self) -> None:
        if not self._is_paused and time.monotonic() - self._last_beat_s >= BEAT_EVERY_S:
            self._last_beat_s = time.monotonic()
            if not self._send(BEAT):  # someone has ended it
                end_child(self._process, LEAVING_S)
                self._start(rig_in_use=True)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Excuse a wait on a person, with the drive off. A kill is still noticed."""
        with self._pausing:
            self._send(PAUSE)
        self._is_paused = True
        try:
            yield
        finally:
            self._is_paused = False
            self._send(BEAT)

    def leave(self, *, drive_may_be_on: bool) -> None:
        """Release the guardian or, with the drive in doubt, leave it to go on trying."""
        self._left.set()
        self._stand_in.join()
        self._send(TAKE_OVER if drive_may_be_on else RELEASE)
        if drive_may_be_on:
            let_child_finish(self._process)
        else:
            end_child(self._process, LEAVING_S)

    def _beat_during_slow_calls(self, controller_thread: int) -> None:
        while not self._left.wait(BEAT_EVERY_S):
            with self._pausing:
                if is_excused(controller_thread):
                    self._send(BEAT)

    def _start(self, *, rig_in_use: bool) -> None:
        self._process = start_child("tankctl.sequencer.guardian_process", may_speak=True)
        self._send(json.dumps({**self._orders, "rig_in_use": rig_in_use}).encode() + b"\n")

    def _send(self, message: bytes) -> bool:
        assert self._process.stdin is not None
        try:
            self._process.stdin.write(message)
            self._process.stdin.flush()
        except OSError:
            return False
        return True
