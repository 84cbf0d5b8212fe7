"""`tankctl compare`."""

from pathlib import Path
from typing import Annotated

import typer

from tankctl.cli.measures import present
from tankctl.cli.output import JsonFlag, say
from tankctl.errors import InputError


def command(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN RUN...", help="Run folders.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write comparison.html, plots, CSV and JSON here."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Overlay runs, and test each one's differences from the first.

    Example: tankctl compare monday tuesday --out both
    """
    if len(runs) < 2:
        raise InputError("One run cannot be compared", "Give two or more run folders.")

    from tankctl.report.comparison import Comparison, Run
    from tankctl.runs.reading import load_analysis

    comparison = Comparison([Run(str(folder), *load_analysis(folder)) for folder in runs])
    present(comparison.outcome(), "comparison", as_json, out)
    if out is not None:
        comparison.write_page(out)
    if not as_json:
        say(f"Overlays: {out / 'comparison.html'}" if out else "Add --out DIR for the overlays.")
