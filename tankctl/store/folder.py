"""Making a run folder, without ever overwriting one."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from tankctl.errors import InputError, resume_command
from tankctl.store.files import PARTIAL_SUFFIX, sync_folder
from tankctl.store.inventory import RAW, REJECTED
from tankctl.store.journal import JOURNAL
from tankctl.store.locks import FOLDER_LOCK, hold_folder
from tankctl.store.manifest import MANIFEST, Manifest, write_manifest

RUNS = Path("data") / "runs"
EVENTS = "events.jsonl"  # the emulator's own log
SPARE_BYTES = 20_000_000


def safe_name(name: str) -> str:
    return re.sub(r"[^\w-]+", "-", name, flags=re.ASCII).strip("-")[:60] or "run"


def default_folder(name: str) -> Path:
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-{safe_name(name)}"
    folder, number = RUNS / stem, 1
    while folder.exists():
        number += 1
        folder = RUNS / f"{stem}-{number}"
    return folder


def require_space(folder: Path, needed_bytes: int) -> None:
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        free_bytes = shutil.disk_usage(existing).free
    except (OSError, StopIteration) as error:
        raise InputError(f"{folder} cannot be reached", "Choose another --out.") from error
    if free_bytes < needed_bytes * 1.1 + SPARE_BYTES:
        raise InputError(
            f"{folder} needs {(needed_bytes * 1.1 + SPARE_BYTES) / 1e6:,.0f} MB, retakes "
            f"included, and its disk has {free_bytes / 1e6:,.0f} MB free",
            "Free some space, or choose another disk with --out.",
        )


def make_folder(folder: Path) -> list[Path]:
    """Make a folder, and return those that were not there before, innermost first."""
    try:
        _require_outside_raw_files(folder)
        made = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        sync_folder(folder.parent)
    except OSError as error:
        raise InputError(
            f"The folder {folder} cannot be made: {error.strerror}", "Choose another."
        ) from error
    return made


@contextmanager
def new_run(folder: Path, manifest: Manifest) -> Iterator[None]:
    """Create and hold the folder. An InputError before the first traverse takes it away again."""
    made = make_folder(folder)
    _require_unused(folder)
    created = False
    try:
        with hold_folder(folder):
            _require_unused(folder)  # another process may have come first
            created = True
            write_manifest(folder, manifest)
            (folder / RAW).mkdir()
            sync_folder(folder)
            yield
    except InputError:
        if created and not any(folder.glob("*/*.h5")):
            with suppress(OSError):
                for name in (MANIFEST, JOURNAL, EVENTS, FOLDER_LOCK):
                    (folder / name).unlink(missing_ok=True)
                for path in (folder / RAW, *made):
                    path.rmdir()
        raise


def _require_outside_raw_files(folder: Path) -> None:
    whole = Path(os.path.realpath(folder))
    for path in (whole, *whole.parents):
        if path.name in (RAW, REJECTED) and (path.parent / MANIFEST).exists():
            raise InputError(f"{folder} is kept for a run's raw files", "Choose another folder.")


def _require_unused(folder: Path) -> None:
    if (folder / MANIFEST).exists():
        raise InputError(
            f"{folder} already holds a run",
            f"Carry it on with `{resume_command(folder)}`, or choose another --out.",
        )
    harmless = (PARTIAL_SUFFIX, ".xml")  # a JUnit file is first written before the run begins
    if any(path.name != FOLDER_LOCK and path.suffix not in harmless for path in folder.iterdir()):
        raise InputError(f"{folder} is not empty", "Choose a new or empty folder with --out.")
