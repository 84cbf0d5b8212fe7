"""The console touches no device itself. Each job is a process of its own; see worker.py."""

import json
import secrets
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from tankctl.bench.stop_button import press_stop
from tankctl.config.loading import load_rig
from tankctl.config.rig import Rig
from tankctl.errors import InputError
from tankctl.host.child import start_child
from tankctl.store.locks import rig_is_held

NAMES = {"live": "Live mode", "doctor": "The check", "calibrate": "Calibration", "run": "A run"}
ENDING_S = 10.0


class Job:
    """A job starts a worker, and keeps the newest of what the worker has shown."""

    def __init__(self, kind: str, **order: object) -> None:
        self.kind = kind
        self.view: dict[str, Any] = {"id": secrets.token_hex(4), "kind": kind, "active": True}
        self._process = start_child("tankctl.console.worker")
        self._sending = threading.Lock()
        self.send(kind=kind, **order)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def send(self, **message: object) -> None:
        assert self._process.stdin is not None
        with self._sending, suppress(OSError, ValueError):  # it has ended
            self._process.stdin.write(json.dumps(message).encode() + b"\n")
            self._process.stdin.flush()

    def wait(self, timeout_s: float | None = None) -> None:
        self._reader.join(timeout_s)

    def _read(self) -> None:
        assert self._process.stdout is not None
        with suppress(OSError), self._process:
            for line in self._process.stdout:
                with suppress(ValueError, TypeError):  # a driver's own printing
                    self.view = {**self.view, **json.loads(line)}
        ending: dict[str, object] = {"active": False, "question": None, "live": None}
        if not self.view.get("finished"):
            ending["error"] = "Its process was killed. The guardian makes the rig safe after that."
        self.view = {**self.view, **ending}


class Jobs:
    """The rig does one job at a time. The last job of each kind stays on show."""

    def __init__(self, rig_file: Path) -> None:
        self._rig_file = rig_file
        self._rig: Rig | None = None
        self._last: dict[str, Job] = {}
        self._starting = threading.Lock()
        self._stops = 0

    def views(self) -> dict[str, dict[str, Any]]:
        return {kind: job.view for kind, job in self._last.items()}

    def active(self) -> Job | None:
        return next((job for job in self._last.values() if job.view["active"]), None)

    def start(self, kind: str, **order: object) -> None:
        """Start a job. Live mode gives way to any other."""
        stops = self._stops
        with self._starting:
            if (job := self.active()) and job.kind == "live" != kind:
                job.send(stop=True)
                job.wait(ENDING_S)
            if job := self.active():
                raise InputError(f"{NAMES[job.kind]} is using the rig", "Wait, or press Stop.")
            self._last = {**self._last, kind: Job(kind, **order)}
            if self._stops != stops:  # Stop was pressed meanwhile
                self.stop()

    def send(self, kind: str, **message: object) -> None:
        if job := self._last.get(kind):
            job.send(**message)

    def page_is_open(self) -> None:
        if (job := self.active()) and job.kind != "run":
            job.send()

    def stop(self) -> None:
        self._stops += 1
        if job := self.active():
            job.send(stop=True)

    def others_have_rig(self) -> bool:
        """Tell whether a process that is no job of ours holds the rig."""
        last, rig = self._last, self._latest_rig()
        if self.active() or not (rig and rig_is_held(rig)) or last is not self._last:
            return False
        for job in last.values():  # what they said of the drive is no longer known
            job.view = {**job.view, "note": None, "safety": None}
        return True

    def stop_others(self) -> None:
        """Stop any other process that holds the rig, wherever it keeps its files."""
        try:
            if rig := self._latest_rig():
                press_stop(rig)
        except OSError as error:
            raise InputError(
                f"Other processes could not be asked to stop: {error.strerror}",
                "If one is using the rig, press Ctrl-C in its terminal, or the stage's own button.",
            ) from error

    def _latest_rig(self) -> Rig | None:
        with suppress(InputError):  # a slip in the file must not disable Stop
            self._rig = load_rig(self._rig_file)
        return self._rig

    def close(self) -> None:
        """End any job but a run, which carries on without the console."""
        if (job := self.active()) and job.kind != "run":
            job.send(stop=True)
            job.wait(ENDING_S)
