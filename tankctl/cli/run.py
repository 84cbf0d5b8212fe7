from pathlib import Path
from typing import Annotated

import typer

from tankctl import api
from tankctl.cli import options, queue
from tankctl.cli.junit import JunitOption, begin_junit, finish_junit
from tankctl.cli.results import finish


def command(
    protocol: options.ProtocolArgument,
    rig: options.RigOption = None,
    emulate: options.EmulateFlag = False,
    scenario: options.ScenarioOption = None,
    seed: options.SeedOption = None,
    stage: options.StageOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="RUN", help="The run folder to make; under data/runs if not given."),
    ] = None,
    figures: options.FiguresFlag = True,
    open_report: options.OpenFlag = False,
    notify: options.NotifyOption = None,
    junit: JunitOption = None,
) -> None:
    """Run a protocol, analyse it and write its report.

    A protocol with a [series] makes a run for each value, as `tankctl queue` does.

    Exits with 0 if it passed, 1 if the verdict failed, 2 on bad input, 3 after a fault.

    Example: tankctl run besio-2006 --emulate
    """
    from tankctl.cli.watching import watching
    from tankctl.runs.results import what_went_wrong

    begin_junit(junit, [protocol])
    if api.load_protocol(protocol).series:
        queue.command(
            [protocol],
            rig,
            emulate,
            scenario,
            seed,
            stage,
            out,
            figures,
            notify,
            open_report,
            junit,
        )
    with watching() as display:
        run = api.run(
            protocol,
            rig=rig,
            emulate=emulate,
            scenario=scenario,
            seed=seed,
            out=out,
            figures=figures,
            notify=notify or (),
            on_progress=display.show,
            ask_depth=display.ask_depth,
            open_report=open_report,
            stage=stage,
            confirm=display.confirm,
        )
    problem = what_went_wrong(run) if run.exit_status == 3 else None
    finish_junit(junit, [(run.summary["name"], run.summary, problem)])
    finish(run)
