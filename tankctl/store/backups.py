"""A file of the user's is copied beside itself before a command writes over it."""

from contextlib import suppress
from itertools import count
from pathlib import Path

from tankctl.store.files import storage_fault, write_atomically


def holds_other_than(path: Path, opening: bytes) -> bool:
    """Tell whether a file is there, is not empty, and begins in another way."""
    with suppress(OSError):  # the writing reports a path that cannot be used
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(opening)) not in (b"", opening)
    return False


def write_with_care(path: Path, data: bytes, opening: bytes) -> list[Path]:
    """Write among the user's own files. One that lacks our `opening` is backed up, and returned."""
    backups = [back_up(path)] if holds_other_than(path, opening) else []
    write_atomically(path, data, durable=False)
    return backups


def back_up(path: Path) -> Path:
    """Copy a file to the first free name like rig.toml.1.bak, and return that."""
    try:
        names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
        backup = next(name for name in names if not name.exists())
        write_atomically(backup, path.read_bytes(), mode=path.stat().st_mode)
    except OSError as error:
        raise storage_fault(path, error) from error
    return backup
