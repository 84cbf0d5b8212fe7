"""A raw file is written and synced on another thread, while its traverse is being checked."""

import hashlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from tankctl.errors import StorageFault
from tankctl.host.cores import use_every_core
from tankctl.store.files import put_in_place, write_partial
from tankctl.store.history import RawFile


def writing_thread() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, "raw files", initializer=use_every_core)


class Draft:
    """A draft has a hidden name, and is no part of the run until it is finished."""

    def __init__(self, path: Path, data: bytes, thread: ThreadPoolExecutor) -> None:
        self._name = path.name

        def write() -> tuple[str, Path]:
            return hashlib.sha256(data).hexdigest(), write_partial(path, data)

        self._written: Callable[[], tuple[str, Path]] = write
        with suppress(RuntimeError):  # no thread takes work once a script's main thread has ended
            self._written = thread.submit(write).result

    def finish(self, folder: Path) -> RawFile:
        """Give the file its name in `folder`. Raises StorageFault if it could not be written."""
        sha256, partial = self._written()
        put_in_place(partial, folder / self._name)
        return RawFile(self._name, sha256)

    def discard(self) -> None:
        with suppress(StorageFault, OSError):
            self._written()[1].unlink()
