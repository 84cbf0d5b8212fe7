"""Another process rewrites the report during a run, so that acquisition never waits."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from tankctl.host.child import end_child, let_child_finish, pipe_from_parent, start_child

REPORT = "report.html"
# Unless it is to be opened, no report is begun this early: a run that ends its depths so quickly
# is emulated, and the final report would replace it within seconds.
EARLIEST_S = 20.0


def open_in_browser(folder: Path, page: str = REPORT) -> None:
    # From another process, because some launchers return only when the browser closes.
    with suppress(OSError):
        let_child_finish(start_child("webbrowser", (folder / page).absolute().as_uri()))


class LiveReport:
    def __init__(self, folder: Path, enabled: bool, open_when_there: bool) -> None:
        self._folder = folder
        self._enabled = enabled
        self._to_open = open_when_there
        self._earliest_s = time.monotonic() + (0 if open_when_there else EARLIEST_S)
        self._is_stale = False
        self._writer: subprocess.Popen[bytes] | None = None

    @property
    def has_begun(self) -> bool:
        return self._writer is not None

    def keep_up(self, has_new_depth: bool) -> None:
        """Ask for a report if one is due. If the writer is busy, its next pass serves that."""
        self._is_stale |= has_new_depth
        if not (self._enabled and self._is_stale) or time.monotonic() < self._earliest_s:
            return
        self._is_stale = False
        with suppress(OSError):  # a report is never worth stopping a run for
            if self._writer is None or self._writer.poll() is not None:
                self.close()
                self._writer = start_child(__name__, str(self._folder.absolute()))
            assert self._writer.stdin is not None
            self._writer.stdin.write(b".")
            self._writer.stdin.flush()

    def open_once(self) -> None:
        if self._to_open and (self._folder / REPORT).exists():
            self._to_open = False
            open_in_browser(self._folder)

    def close(self) -> None:
        if self._writer is not None:
            end_child(self._writer)
            self._writer = None


def _serve(folder: Path) -> None:
    wanted, pipe = threading.Event(), pipe_from_parent()

    def listen() -> None:
        while pipe.read(1):
            wanted.set()
        os._exit(0)  # the controller is gone, and whoever resumes writes the next report

    threading.Thread(target=listen, daemon=True).start()
    if sys.platform != "win32":
        os.nice(10)
    from tankctl.runs.writing import write_results

    while wanted.wait():
        wanted.clear()
        write_results(folder, figures=True, live=True)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
