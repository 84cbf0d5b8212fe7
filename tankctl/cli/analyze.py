from typing import Annotated

import typer

from tankctl import api
from tankctl.cli import options
from tankctl.cli.results import finish, remind_of_series


def command(
    run: options.RunArgument,
    figures: options.FiguresFlag = True,
    open_report: options.OpenFlag = False,
    protocol: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Judge it by other limits, weights or sizes from now on."
        ),
    ] = None,
) -> None:
    """Redo a run's tables, verdict and report from its raw files.

    Example: tankctl analyze data/runs/night-1 --open
    """
    analysed = api.analyze(run, figures=figures, protocol=protocol)
    if open_report:
        from tankctl.runs.live_report import open_in_browser

        open_in_browser(run)
    if protocol:
        remind_of_series(run)
    finish(analysed)
