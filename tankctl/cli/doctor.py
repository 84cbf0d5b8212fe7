from contextlib import closing

import typer

from tankctl import api
from tankctl.cli import options
from tankctl.cli.output import say
from tankctl.cli.results import EMULATED

COLOURS = {"ok": None, "warn": "yellow", "fail": "red", "skip": "yellow"}


def command(
    rig: options.RequiredRig,
    protocol: options.BenchProtocol = "smoke",
    yes: options.YesFlag = False,
) -> None:
    """Check a bench, one line a check. It asks before it moves anything.

    Exits with 1 if a check fails.

    Example: tankctl doctor --rig rig.toml
    """
    from tankctl.bench.doctor import examine
    from tankctl.cli.prompts import confirm, depth_asker, may_move
    from tankctl.cli.watching import stoppable

    bench, failed = api.load_rig(rig), False
    if bench.emulated:
        say(EMULATED, "cyan")
    scan = api.load_protocol(protocol)
    how = "Answer yes, or give --yes, to try them."
    checks = examine(bench, scan, lambda: yes or may_move(), depth_asker(), confirm, how)
    with stoppable(), closing(checks):
        for check in checks:
            say(f"{check.result:<4}  {check.name:<16} {check.text}", COLOURS[check.result])
            failed |= check.result == "fail"
    raise typer.Exit(1 if failed else 0)
