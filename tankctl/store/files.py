"""Writing a file so that a crash leaves the old one or the new one, never a part."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tankctl.errors import StorageFault

PARTIAL_SUFFIX = ".partial"

Content = bytes | Callable[[BinaryIO], None]  # a function writes what is too large to hold


def write_atomically(
    path: Path, data: Content, *, durable: bool = True, mode: int | None = None
) -> None:
    """Write a whole file. `durable=False` skips the fsyncs, and `mode` sets its permissions."""
    put_in_place(write_partial(path, data, durable=durable, mode=mode), path, durable=durable)


def write_partial(
    path: Path, data: Content, *, durable: bool = True, mode: int | None = None
) -> Path:
    """Write the file under a hidden name beside `path`, and return that."""
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL_SUFFIX}")
    with _towards(path, partial), partial.open("wb") as file:
        if mode is not None:
            partial.chmod(mode)
        if callable(data):
            data(file)
        else:
            file.write(data)
        if durable:
            file.flush()
            os.fsync(file.fileno())
    return partial


def put_in_place(partial: Path, path: Path, *, durable: bool = True) -> None:
    with _towards(path, partial):
        replace(partial, path)
        if durable:
            sync_folder(path.parent)


@contextmanager
def _towards(path: Path, partial: Path) -> Iterator[None]:
    """Take a step towards `path`. If it fails, remove the partial file and raise StorageFault."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except BaseException as error:
        with suppress(OSError):
            partial.unlink()
        if isinstance(error, OSError):
            raise storage_fault(path, error) from error
        raise


def replace(source: Path, target: Path) -> None:
    """Rename, outwaiting a virus scanner or reader that holds either file on Windows."""
    for pause_s in (0.02, 0.1, 0.4):
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(pause_s)
        else:
            return
    source.replace(target)


def sync_folder(folder: Path) -> None:
    """Make a rename survive a power cut. Windows cannot open a folder, and NTFS logs renames."""
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def storage_fault(path: Path, error: OSError) -> StorageFault:
    if isinstance(error, PermissionError):
        remedy = "Close any program that has it open, and check the folder's permissions."
    elif isinstance(error, FileExistsError | NotADirectoryError | IsADirectoryError):
        remedy = "A file stands where a folder should, or a folder where the file should: move it."
    else:
        remedy = "Check that the folder's disk is connected and has free space."
    return StorageFault(f"{path} could not be written: {error.strerror or error}", remedy)
