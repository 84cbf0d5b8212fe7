"""`tankctl analyze`."""

from tankctl import api
from tankctl.cli import options
from tankctl.cli.results import finish


def command(
    run: options.RunArgument,
    figures: options.FiguresFlag = True,
    open_report: options.OpenFlag = False,
) -> None:
    """Redo a run's tables, verdict and report from its raw files.

    Example: tankctl analyze data/runs/night-1 --open
    """
    analysed = api.analyze(run, figures=figures)
    if open_report:
        from tankctl.runs.live_report import open_in_browser

        open_in_browser(run)
    finish(analysed)
