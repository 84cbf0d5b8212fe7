"""Printing a run's results."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import typer

from tankctl.cli.output import duration_text, print_table, say, warn
from tankctl.errors import is_worth_resuming, resume_command
from tankctl.runs.progress import traverses_text

if TYPE_CHECKING:
    from tankctl.analysis.results import Analysis
    from tankctl.api import Run

EMULATED = "EMULATED RIG: these are not measurements of a real tank."


def finish(run: "Run") -> NoReturn:
    """Print the results and exit with the run's status."""
    summary = run.summary
    say()
    if summary["emulated"]:
        say(EMULATED, "cyan")
    if summary["depths"]:
        _print_result(run._analysis)
    for limit in summary["front_end"]["limits"]:
        say(f"note: {limit}")
    for finding in summary["findings"]:
        colour = "red" if finding["severity"] == "error" else "yellow"
        say("{severity}: {code}: {message}".format(**finding), colour)
    for warning in summary["warnings"]:
        say(f"warning: {warning}", "yellow")
    averaged = sum(depth["repeats"] for depth in summary["depths"])
    counts = traverses_text(summary["traverses"], averaged)
    short = summary["traverses"]["planned"] - summary["traverses"]["done"]
    if short > 0 and summary["status"] == "complete":
        counts += f", {short} given up with no retakes left"
    if set_aside := summary["set_aside"]:
        counts += f", {set_aside} set aside"
    if not summary["imported"]:
        counts += f", {duration_text(summary['rig_time_s'])} of rig time"
    verdict = f"{summary['verdict'].upper()}: {summary['name']} is {summary['status']}"
    say(f"{verdict} ({counts}).", "green" if run.passed else "red")
    say(f"Report: {run.folder / 'report.html'}")
    for problem in filter(None, (summary["stopped"], *run.problems)):
        warn(problem)
    is_unfinished = summary["status"] != "complete" and not summary["imported"]
    if (run.exit_status == 3 or is_unfinished) and is_worth_resuming(summary["stopped"]):
        warn(f"Carry on with: {resume_command(run.folder)}")
    raise typer.Exit(run.exit_status)


def remind_of_series(folder: Path) -> None:
    """Say so if the page of a series beside this run lists it, since that is not rewritten."""
    folder = folder.resolve()
    with suppress(OSError):
        for page in folder.parent.glob("series*.html"):
            if folder.name.encode() in page.read_bytes():
                warn(f"Give the series' command again to renew {page.name} and {page.stem}.csv.")


def _print_result(analysis: "Analysis") -> None:
    from tankctl.report.headline import headline
    from tankctl.report.page_tables import jump_note, radius_table

    say("\n".join(headline(analysis)) + "\n")
    table = radius_table(analysis)
    print_table(table.header, table.rows, table.title)
    if note := jump_note(analysis.depths):
        say(note)
    say()
