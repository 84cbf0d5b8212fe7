"""The event log records what a person at the bench would see."""

import json
from collections import deque
from contextlib import suppress
from pathlib import Path

from hardware_sim.timeline import Timeline


class EventLog:
    """The log keeps the latest events, and appends each to its file at once, if it has one."""

    def __init__(self, timeline: Timeline, path: Path | None = None) -> None:
        self._timeline = timeline
        self._path = path
        self.recent: deque[dict[str, object]] = deque(maxlen=5000)

    def record(self, event: str, **details: object) -> None:
        entry = {"t": round(self._timeline.now_s, 4), "event": event, **details}
        self.recent.append(entry)
        if self._path is not None:
            # A full disk must not show as a fault of the emulated devices.
            with suppress(OSError), self._path.open("a", encoding="utf-8") as file:
                file.write(json.dumps(entry) + "\n")

    def count_on_file(self, event: str) -> int:
        """Count the events of one kind in the file, which outlasts the bench that wrote it."""
        if self._path is None or not self._path.is_file():
            return 0
        return self._path.read_bytes().count(f'"event": "{event}"'.encode())
