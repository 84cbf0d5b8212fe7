"""Gives a finished run more repeats."""

from pathlib import Path

from tankctl.config.limits import MAX_REPEATS
from tankctl.errors import InputError, resume_command
from tankctl.runs.earlier_results import keep_earlier
from tankctl.runs.reading import load_analysis
from tankctl.store.ledger import Ledger
from tankctl.store.locks import hold_folder


def extend(folder: Path, repeats: int) -> None:
    """Journal how many repeats each depth now needs; resuming the run then takes them.

    An extension that was stopped is replaced, so that a mistyped number can be put right.
    """
    with hold_folder(folder):
        analysis, facts = load_analysis(folder)
        ledger = Ledger(folder)
        if stopped := ledger.history.adding:
            before = {mm: count - stopped for mm, count in ledger.history.extended.items()}
        elif facts.complete:
            before = {depth.depth_mm: depth.repeats for depth in analysis.depths}
        else:
            raise InputError(
                f"{folder} is not finished, so no repeats were added",
                f"Finish it first, with `{resume_command(folder)}`.",
            )
        room = MAX_REPEATS - max(before.values())
        if not 0 < repeats <= room:
            raise InputError(f"{repeats} repeats cannot be added", f"Give from 1 to {room:,}.")
        if stopped:
            message = f"Extended by {repeats} at each depth, in place of {stopped}."
        else:
            kept = keep_earlier(folder)
            message = f"Extended by {repeats} at each depth. The results until now are in {kept}."
        ledger.log(
            "extended",
            durable=True,
            added=repeats,
            repeats=[[mm, count + repeats] for mm, count in before.items()],
            message=message,
        )
