"""Gives a finished run more repeats."""

from pathlib import Path

from tankctl.config.limits import MAX_REPEATS
from tankctl.errors import InputError, resume_command
from tankctl.runs.reading import load_analysis
from tankctl.store.ledger import Ledger
from tankctl.store.locks import hold_folder


def extend(folder: Path, repeats: int) -> None:
    """Journal how many repeats each depth now needs; resuming the run then takes them."""
    with hold_folder(folder):
        analysis, facts = load_analysis(folder)
        if not facts.complete:
            raise InputError(
                f"{folder} is not finished, so no repeats were added",
                f"Finish it first, with `{resume_command(folder)}`.",
            )
        room = MAX_REPEATS - max(depth.repeats for depth in analysis.depths)
        if not 0 < repeats <= room:
            raise InputError(f"{repeats} repeats cannot be added", f"Give from 1 to {room:,}.")
        Ledger(folder).log(
            "extended",
            durable=True,
            added=repeats,
            repeats=[[depth.depth_mm, depth.repeats + repeats] for depth in analysis.depths],
            message=f"Extended by {repeats} at each depth.",
        )
