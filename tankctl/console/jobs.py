"""The console touches no device itself. Each job is a process of its own; see worker.py."""

import json
import secrets
import threading
from contextlib import suppress
from typing import Any

from tankctl.errors import InputError
from tankctl.host.child import start_child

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

    def __init__(self) -> None:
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

    def close(self) -> None:
        """End any job but a run, which carries on without the console."""
        if (job := self.active()) and job.kind != "run":
            job.send(stop=True)
            job.wait(ENDING_S)
