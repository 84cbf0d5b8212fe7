"""The terminal shows progress, asks questions and takes signals while the rig works."""

import queue
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

import typer

from tankctl.cli.output import duration_text, say, warn
from tankctl.cli.prompts import confirm, depth_asker
from tankctl.errors import resume_command
from tankctl.host.signals import Interrupted, StopRequest, catch_signals
from tankctl.report.text import printable
from tankctl.runs.progress import Progress

PLAIN_STEPS = 10  # lines of progress when the output is piped


@contextmanager
def stoppable() -> Iterator[StopRequest]:
    """Catch Ctrl-C and SIGTERM, and turn them into their exit statuses."""
    with catch_signals(exiting=True) as stop:
        try:
            yield stop
            stop.raise_if_set()  # it may have come after the last wait, as during a fit
        except Interrupted as interrupted:
            warn(str(interrupted))
            if interrupted.folder is not None:
                warn(f"Carry on with: {resume_command(interrupted.folder)}")
            raise typer.Exit(interrupted.exit_status) from None


@contextmanager
def watching() -> Iterator["Display"]:
    with stoppable(), closing(Display()) as display:
        yield display


class Display:
    """The display prints from its own thread, so that a paused terminal stalls nothing."""

    def __init__(self) -> None:
        self._updates: queue.SimpleQueue[Progress | None] = queue.SimpleQueue()
        self._printer: threading.Thread | None = None
        self._last_message: str | None = None
        self._asker = depth_asker()
        self.ask_depth = self._ask if self._asker else None

    def show(self, progress: Progress) -> None:
        if self._printer is None:
            style = _show_bar if sys.stdout is not None and sys.stdout.isatty() else _show_lines
            self._updates = queue.SimpleQueue()
            updates = iter(self._updates.get, None)
            self._printer = threading.Thread(target=style, args=(updates,), daemon=True)
            self._printer.start()
        if progress.message is not None and progress.message == self._last_message:
            return  # an outage says the same at every try
        self._last_message = progress.message or (
            None if progress.state == "store" else self._last_message
        )
        self._updates.put(progress)

    def close(self) -> None:
        if self._printer is not None:
            self._updates.put(None)
            self._printer.join(2)
            self._printer = None

    def confirm(self, question: str) -> bool:
        self.close()
        return confirm(question)

    def _ask(self, depth_mm: float) -> None:
        self.close()
        if self._asker is not None:
            self._asker(depth_mm)


def _show_bar(updates: Iterator[Progress]) -> None:
    import rich.progress  # it is slow to import, and a log has no use for it

    bar = rich.progress.Progress(
        rich.progress.TextColumn("{task.description:<9}"),
        rich.progress.BarColumn(),
        rich.progress.MofNCompleteColumn(),
        rich.progress.TimeRemainingColumn(),
        "left",
        auto_refresh=False,
        speed_estimate_period=300,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    drawn_s = 0.0
    with suppress(OSError, SystemExit), bar:
        task = None
        for update in updates:
            if task is None:
                task = bar.add_task(update.state, total=update.planned, completed=update.done)
            bar.update(task, description=update.state, total=update.planned, completed=update.done)
            if update.message:
                bar.console.print(
                    printable(update.message), style="yellow", markup=False, emoji=False
                )
            lasts = update.state not in ("check", "store", "next")
            if (lasts and time.monotonic() > drawn_s + 0.05) or update.state == "safe":
                bar.refresh()
                drawn_s = time.monotonic() if update.state == "traverse" else 0.0


def _show_lines(updates: Iterator[Progress]) -> None:
    began_s, first, step = time.monotonic(), None, 0
    for update in updates:
        if update.message:
            warn(update.message)
        if update.state == "connect" and (first is None or update.done < first):
            began_s, first, step = time.monotonic(), update.done, 0
        reached = PLAIN_STEPS * update.done // update.planned
        if first is not None and update.done > first and reached > step:
            step = reached
            each_s = (time.monotonic() - began_s) / (update.done - first)
            left = duration_text(each_s * (update.planned - update.done))
            say(f"{update.done}/{update.planned} traverses, {left} left")
