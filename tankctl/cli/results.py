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
    results = [(d, *each) for d in summary["depths"] for each in d["estimators"].items()]
    print_table(
        ("depth mm", "estimator", "correlation", "-20 dB at mm, raw", "corrected", "model's"),
        (
            (
                depth["depth_mm"],
                name,
                _fixed(figures["correlation"], 3),
                _radius(figures),
                _radius(figures["corrected"]),
                _fixed(figures["model_radius_20db_mm"], 2),
            )
            for depth, name, figures in results
        ),
    )
    if any(each["radius_can_jump"] for *_, raw in results for each in (raw, raw["corrected"])):
        say("* A side lobe or the noise lies near -20 dB, so this radius can jump.")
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


def _radius(figures: dict[str, Any]) -> str:
    if figures["radius_20db_mm"] is None:
        return "-"
    mark = "*" if figures["radius_can_jump"] else " "
    return "{radius_20db_mm:.2f} ± {radius_20db_se_mm:.2f}".format(**figures) + mark


def _fixed(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:z.{decimals}f}"
