from typing import Annotated

import typer

from tankctl import api
from tankctl.cli import options
from tankctl.cli.results import finish, remind_of_series


def command(
    run: options.RunArgument,
    rig: options.RigOption = None,
    figures: options.FiguresFlag = True,
    open_report: options.OpenFlag = False,
    notify: options.NotifyOption = None,
    add_repeats: Annotated[
        int, typer.Option(metavar="N", help="Extend a finished run by N repeats at each depth.")
    ] = 0,
) -> None:
    """Carry on a run that was stopped, killed or damaged, or extend a finished one.

    Without --rig, it uses the rig file that the run began with.

    Example: tankctl resume data/runs/night-1
    """
    from tankctl.cli.watching import watching

    with watching() as display:
        resumed = api.resume(
            run,
            rig=rig,
            figures=figures,
            open_report=open_report,
            notify=notify or (),
            on_progress=display.show,
            ask_depth=display.ask_depth,
            confirm=display.confirm,
            add_repeats=add_repeats,
        )
    remind_of_series(run)
    finish(resumed)
