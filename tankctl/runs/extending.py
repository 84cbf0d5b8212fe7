"""Gives a finished run more repeats."""

from contextlib import suppress
from pathlib import Path

from tankctl.config.limits import MAX_REPEATS, is_whole_number
from tankctl.errors import InputError, resume_command
from tankctl.runs.earlier_results import RESULTS, keep_earlier
from tankctl.runs.reading import load_analysis
from tankctl.store.history import read_history
from tankctl.store.ledger import Ledger


class Extension:
    """An extension changes nothing until it is journalled, so a refusal leaves the run finished.

    One that was stopped is replaced, so that a mistyped number can be put right.
    """

    def __init__(self, folder: Path, repeats: int) -> None:
        analysis, facts = load_analysis(folder)
        history = read_history(folder)
        self._folder, self._stopped = folder, history.adding
        if self._stopped:
            before = {mm: count - self._stopped for mm, count in history.extended.items()}
        elif facts.complete:
            before = {depth.depth_mm: depth.repeats for depth in analysis.depths}
        else:
            raise InputError(
                f"{folder} is not finished, so no repeats were added",
                f"Finish it first, with `{resume_command(folder)}`.",
            )
        room = MAX_REPEATS - max(before.values())
        self._repeats = int(repeats) if is_whole_number(repeats) else 0
        if not 0 < self._repeats <= room:
            remedy = f"Give a whole number from 1 to {room:,}."
            raise InputError(f"{repeats!r} repeats cannot be added", remedy)
        self.wanted = {mm: count + self._repeats for mm, count in before.items()}

    def journal(self, ledger: Ledger) -> None:
        """Record how many repeats each depth now needs; the run then takes them."""
        message = f"Extended by {self._repeats} at each depth"
        if self._stopped:
            message += f", in place of {self._stopped}."
        else:
            message += f". The results until now are in {keep_earlier(self._folder)}."
        repeats = [list(each) for each in self.wanted.items()]
        ledger.log("extended", durable=True, added=self._repeats, repeats=repeats, message=message)
        for name in RESULTS:  # or a kill would leave them saying that the run is complete
            with suppress(OSError):
                (self._folder / name).unlink()
