from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tankctl.cli import options
from tankctl.cli.junit import JunitOption, begin_junit, finish_junit
from tankctl.cli.output import print_table, say, warn, warn_of_backups
from tankctl.cli.results import EMULATED
from tankctl.errors import is_worth_resuming

if TYPE_CHECKING:
    from tankctl.runs.queueing import Turn

WITHOUT_VERDICT = {2: "refused", None: "not started"}


def command(
    protocols: Annotated[list[str], typer.Argument(help="Protocol files, or shipped protocols.")],
    rig: options.RigOption = None,
    emulate: options.EmulateFlag = False,
    scenario: options.ScenarioOption = None,
    seed: options.SeedOption = None,
    stage: options.StageOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the run folders go.")
    ] = None,
    figures: options.FiguresFlag = True,
    notify: options.NotifyOption = None,
    open_report: Annotated[bool, typer.Option("--open", help="Open each series' page.")] = False,
    junit: JunitOption = None,
) -> None:
    """Run several protocols in turn. The same command again picks up where it left off.

    Exits with the highest status of its runs.

    Example: tankctl queue smoke besio-2006 --rig rig.toml --out night-1
    """
    from tankctl.cli.watching import watching
    from tankctl.runs.options import RunOptions
    from tankctl.runs.queueing import run_queue

    begin_junit(junit, protocols)
    turns = []
    with watching() as display:
        run_options = RunOptions(
            figures, notify or (), display.show, display.ask_depth, confirm=display.confirm
        )
        queue = run_queue(protocols, rig, emulate, scenario, seed, out, run_options, stage, warn)
        for turn in queue:
            display.close()
            turns.append(turn)
            if turn.reason:
                warn(f"{turn.name}: {turn.reason}")
            warn_of_backups(turn.backups)
        _report(turns, junit, open_report)
        status = max(turn.exit_status or 0 for turn in turns)
        if status >= 3 and all(is_worth_resuming(turn.reason) for turn in turns):
            warn("Give the same command again to carry on.")
        if any(turn.was_interrupted for turn in turns):
            raise typer.Exit(status)
    raise typer.Exit(status)  # only here, so that a signal during the last page is still heard


def _report(turns: list["Turn"], junit: Path | None, open_report: bool) -> None:
    from tankctl.runs.live_report import open_in_browser

    finish_junit(junit, [(t.name, t.summary, None if t.verdict else t.reason) for t in turns])
    say()
    if any(turn.summary and turn.summary["emulated"] for turn in turns):
        say(EMULATED, "cyan")
    print_table(("protocol", "result", "traverses", "first finding", "folder"), map(_row, turns))
    for page in filter(None, (turn.series_page for turn in turns)):
        say(f"Series: {page} and {page.with_suffix('.csv').name}")
        if open_report:
            open_in_browser(page.parent, page.name)


def _row(turn: "Turn") -> tuple[object, ...]:
    summary, result = turn.summary, turn.verdict or WITHOUT_VERDICT.get(turn.exit_status, "stopped")
    if not summary:
        return turn.name, result, None, None, turn.folder
    traverses = "{done}/{planned}".format(**summary["traverses"])
    finding = summary["findings"][0]["code"] if summary["findings"] else None
    return turn.name, result, traverses, finding, turn.folder
