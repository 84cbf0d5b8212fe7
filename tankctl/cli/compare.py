from pathlib import Path
from typing import Annotated

import typer

from tankctl import api
from tankctl.cli.output import JsonFlag, print_json, print_table, say, warn, warn_of_backups


def command(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN RUN...", help="Run folders.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write comparison.html, plots, CSV and JSON here."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say whether each run's electrode is more selective than the first run's.

    Example: tankctl compare monday tuesday --out both
    """
    from tankctl.report.comparison_page import conclusions_table, others_table, runs_table
    from tankctl.store.manifest import MANIFEST

    comparison = api.compare(runs)
    if out:
        warn_of_backups(comparison.write(out))
        if (out / MANIFEST).exists() and not any(map(out.samefile, runs)):
            warn(f"Warning: the run {out} is not compared, as it was taken for the value of --out.")
    for warning in comparison.outcome.warnings:
        warn(f"Warning: {warning}")
    if as_json:
        print_json(comparison.summary)
        return
    say(f"{comparison}\n")
    for table in (runs_table(comparison), others_table(comparison), conclusions_table(comparison)):
        if table.rows:
            print_table(table.header, table.rows, table.title)
            say()
    say(f"Page: {out / 'comparison.html'}" if out else "Add --out DIR for a page with the curves.")
