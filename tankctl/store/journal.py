"""journal.jsonl: one JSON object a line, only ever appended to."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from tankctl.store.files import storage_fault

Entry = dict[str, Any]
JOURNAL = "journal.jsonl"


def wall_time() -> str:
    """Return the time of day, for people only. It can jump, so nothing is computed from it."""
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def read_journal(folder: Path) -> Iterator[Entry]:
    """Yield the journal's entries, passing over lines that are torn or still being written."""
    with suppress(FileNotFoundError), (folder / JOURNAL).open("rb") as file:
        for line in file:
            with suppress(ValueError):
                entry = json.loads(line)
                if isinstance(entry, dict) and "event" in entry and "t" in entry:
                    yield entry


class Journal:
    """A journal appends entries to a run. Only the process that holds the run may make one."""

    def __init__(self, folder: Path, rig_time_s: Callable[[], float]) -> None:
        self._path = folder / JOURNAL
        self._rig_time_s = rig_time_s
        self._ends_whole = False

    def write(self, event: str, *, durable: bool = False, **details: object) -> Entry:
        try:
            torn = b"" if self._ends_whole else self._cut_torn_line()
            self._ends_whole = False
            with self._path.open("ab") as file:
                if torn:
                    text = torn.rstrip(b"\0").decode(errors="replace")
                    file.write(_line(self._entry("torn_line", text=text)))
                entry = self._entry(event, **details)
                file.write(_line(entry))
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
        except OSError as error:
            raise storage_fault(self._path, error) from error
        self._ends_whole = True
        return entry

    def _entry(self, event: str, **details: object) -> Entry:
        return {"t": round(self._rig_time_s(), 4), "time": wall_time(), "event": event, **details}

    def _cut_torn_line(self) -> bytes:
        """Cut off and return a half-written last line, which would spoil the next entry too."""
        last = b""
        with suppress(FileNotFoundError), self._path.open("r+b") as file:
            for last in file:  # noqa: B007
                pass
            if not last.endswith(b"\n"):
                file.truncate(file.tell() - len(last))
        return b"" if last.endswith(b"\n") else last


def _line(entry: Entry) -> bytes:
    return json.dumps(entry).encode() + b"\n"
