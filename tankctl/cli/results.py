"""Printing a run's results."""

from typing import TYPE_CHECKING, Any, NoReturn

import typer

from tankctl.cli.output import duration_text, print_table, say, warn
from tankctl.errors import resume_command
from tankctl.runs.progress import traverses_text

if TYPE_CHECKING:
    from tankctl.api import Run

EMULATED = "EMULATED RIG: these are not measurements of a real tank."


def finish(run: "Run") -> NoReturn:
    """Print the results and exit with the run's status."""
    summary = run.summary
    say()
    if summary["emulated"]:
        say(EMULATED, "cyan")
    if summary["depths"]:
        _print_estimators(summary)
        _print_fit(summary)
    for finding in summary["findings"]:
        colour = "red" if finding["severity"] == "error" else "yellow"
        say("{severity}: {code}: {message}".format(**finding), colour)
    counts = traverses_text(summary["traverses"])
    if not summary["imported"]:
        counts += f", {duration_text(summary['rig_time_s'])} of rig time"
    verdict = f"{summary['verdict'].upper()}: {summary['name']} is {summary['status']}"
    say(f"{verdict} ({counts}).", "green" if run.passed else "red")
    say(f"Report: {run.folder / 'report.html'}")
    for problem in filter(None, (summary["stopped"], *run.problems)):
        warn(problem)
    if run.exit_status == 3 or (summary["status"] != "complete" and not summary["imported"]):
        warn(f"Carry on with: {resume_command(run.folder)}")
    raise typer.Exit(run.exit_status)


def _print_estimators(summary: dict[str, Any]) -> None:
    keys = ("correlation", "correlation_above_noise", "radius_20db_mm", "model_radius_20db_mm")
    print_table(
        ("depth mm", "estimator", "correlation", "above noise", "-20 dB at mm", "model's mm"),
        (
            (depth["depth_mm"], name, *map(_fixed, (figures[key] for key in keys), (3, 3, 2, 2)))
            for depth in summary["depths"]
            for name, figures in depth["estimators"].items()
        ),
    )
    correlation = summary["correlation"]
    if correlation["sd"] is not None:
        text = "Correlation {mean:.2f} ± {sd:.2f}; published {published_mean} ± {published_sd}."
        say(text.format(**correlation))
    say()


def _print_fit(summary: dict[str, Any]) -> None:
    rows = [
        (
            depth["depth_mm"],
            depth["repeats"],
            f"{_fixed(fit['depth_mm'], 2)} ± {_fixed(fit['depth_se_mm'], 2)}",
            *(_fixed(fit[key], 2) for key in ("x_mm", "y_mm", "tilt_deg")),
        )
        for depth in summary["depths"]
        if (fit := depth["fit"])
    ]
    if rows:
        print_table(("depth mm", "repeats", "fitted mm", "x mm", "|y| mm", "tilt deg"), rows)
        say()


def _fixed(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:z.{decimals}f}"
