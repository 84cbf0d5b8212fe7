"""The runs folder is all that the console shows of the disk."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

from tankctl.errors import InputError, TankctlError, is_worth_resuming
from tankctl.report.charts import FIGURES
from tankctl.runs import remote
from tankctl.runs.live_report import REPORT
from tankctl.runs.status import run_status
from tankctl.store.folder import default_folder
from tankctl.store.history import read_history
from tankctl.store.inventory import RAW, REJECTED
from tankctl.store.journal import JOURNAL
from tankctl.store.locks import folder_is_held
from tankctl.store.manifest import MANIFEST, read_manifest

SUMMARY, SERIES_PAGE = "summary.json", "series.html"
WAITING_QUEUE = ".queue.json"  # the protocols of a queue begun here, until it has finished
# run.json is left out on purpose: a rig's notification URLs hold passwords.
SERVED = (".html", ".csv")
NEWEST_WARNINGS = 6
DEEPEST = 4  # folders down, as in year/month/queue/run; a whole disk would be too slow to search


class RunsFolder:
    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self._running: list[Path] = []

    def inside(self, name: str) -> Path:
        """Return the path with that name, unless it or a link in it leads out of the folder."""
        with suppress(OSError, ValueError, RuntimeError):
            # Checked before it is resolved too: Windows would connect to another machine's share.
            if (self.root / name).is_relative_to(self.root):
                path = (self.root / name).resolve(strict=True)
                if path.is_relative_to(self.root):
                    return path
        raise InputError(f"{name} is not in the runs folder", "Choose a run from the list.")

    def file(self, name: str) -> Path:
        path = self.inside(name)
        if path.suffix not in SERVED or not path.is_file():
            raise InputError(f"{name} is not a report or a table", "Open it from the disk.")
        return path

    def new_folder(self, name: str) -> Path:
        folder, number = self.root / default_folder(name).name, 1
        stem = folder.name
        while folder.exists():
            number += 1
            folder = self.root / f"{stem}-{number}"
        return folder

    def rows(self) -> list[dict[str, Any]]:
        """Describe each run, the newest first."""
        rows, running = [], []
        for folder in self._holding(MANIFEST, JOURNAL):
            is_held = folder_is_held(folder)
            row = _row(folder, is_held, _stamps(folder))
            name = folder.relative_to(self.root).as_posix()
            rows.append({"folder": name, **row, **self._about_queue(folder.parent)})
            running += [folder] * is_held
        self._running = running
        return sorted(rows, key=lambda row: row["started"], reverse=True)

    def questions(self) -> dict[Path, remote.Question]:
        folders = filter(folder_is_held, self._holding(remote.QUESTION))
        return {folder: asked for folder in folders if (asked := remote.open_question(folder))}

    def stop_runs(self) -> None:
        """Stop every run in the folder, whoever started it."""
        failed = remote.request_stop(self._held)
        for folder, error in failed.items():
            raise InputError(
                f"{folder.name} could not be asked to stop: {error.strerror}",
                "Press Ctrl-C in its terminal, or the stage's own stop button.",
            )

    def _about_queue(self, queue: Path) -> dict[str, object]:
        if queue == self.root:
            return {}
        return {
            "queue": queue.relative_to(self.root).as_posix(),
            "queue_waits": (queue / WAITING_QUEUE).exists() and not folder_is_held(queue),
            "has_series": (queue / SERIES_PAGE).exists(),
        }

    def _held(self) -> Iterator[Path]:
        yield from filter(folder_is_held, self._running)  # first, as a large folder is slow to scan
        yield from filter(folder_is_held, self._holding(MANIFEST, remote.QUESTION))

    def _holding(self, *names: str) -> Iterator[Path]:
        """Yield the folders that hold any such file. No link is followed."""
        for where, within, files in os.walk(self.root):
            folder = Path(where)
            depth = len(folder.relative_to(self.root).parts)
            if depth and any(name in files for name in names):
                yield folder
            of_a_run = (RAW, REJECTED, FIGURES) if MANIFEST in files else ()
            within[:] = [name for name in within if name not in of_a_run and depth < DEEPEST]


def _stamps(folder: Path) -> tuple[object, ...]:
    stamps = []
    for name in (MANIFEST, JOURNAL, SUMMARY, REPORT):
        with suppress(OSError):
            stat = (folder / name).stat()
            stamps.append((name, stat.st_mtime_ns, stat.st_size))
    return tuple(stamps)


@lru_cache(maxsize=2000)
def _row(folder: Path, is_held: bool, stamps: object) -> dict[str, Any]:
    """Read a run. `stamps` only makes the cache notice a change."""
    try:
        manifest, status = read_manifest(folder), run_status(folder, is_held)
    except (TankctlError, OSError) as error:
        return {"name": folder.name, "started": "", "status": "unreadable", "message": str(error)}
    incidents = [each for each in read_history(folder).incidents if each["event"] != "end"]
    warnings = dict.fromkeys(each["message"] for each in incidents if each.get("message"))
    is_unfinished = status.status == "incomplete" and manifest.rig is not None and not is_held
    row = {
        **asdict(status),
        "started": manifest.started,
        "warnings": list(warnings)[-NEWEST_WARNINGS:],
        "has_report": (folder / REPORT).exists(),
        "can_resume": is_unfinished and is_worth_resuming(status.message),
    }
    if is_held and status.status != "running":
        return {**row, "status": "busy"}  # being analysed, or about to resume
    if status.verdict:
        with suppress(OSError, ValueError, KeyError, TypeError):
            summary = json.loads((folder / SUMMARY).read_bytes())
            row["findings"] = [finding["message"] for finding in summary["findings"]]
    return row
