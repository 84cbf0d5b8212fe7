import time
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from tankctl import api
from tankctl.cli import options
from tankctl.cli.output import say, warn
from tankctl.errors import InputError


def command(
    rig: options.RigOption = None,
    emulate: Annotated[
        bool, typer.Option("--emulate", help="Serve the emulated rig, in real time.")
    ] = False,
    scenario: options.ScenarioOption = None,
    runs: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder whose runs are shown, and new ones go.")
    ] = Path("data/runs"),
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65534, help="0 takes any free port.")
    ] = 0,
    open_page: Annotated[
        bool, typer.Option("--open/--no-open", help="Open the page in a browser.")
    ] = True,
    watch_on: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Let other machines watch, but not control, at this address of this computer.",
        ),
    ] = None,
) -> None:
    """Work the bench from a browser: see the signal, set up, start runs and read results.

    Ctrl-C ends the console. A run carries on without it.

    Example: tankctl console --rig rig.toml
    """
    if emulate == (rig is not None) or (scenario and not emulate):
        raise InputError(
            "The console needs one rig",
            "Give either --rig FILE for a bench, or --emulate, which alone takes a --scenario.",
        )
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise InputError(
            "The console's packages are not installed",
            'In the clone, run: pip install ".[console]"',
        )
    from tankctl.console.emulator import emulated_bench
    from tankctl.console.server import serve
    from tankctl.host.child import let_child_finish, start_child
    from tankctl.host.signals import catch_signals
    from tankctl.store.folder import make_folder

    with catch_signals(exiting=True) as stop, ExitStack() as stack:
        if rig is None:
            rig, is_reused = stack.enter_context(emulated_bench(runs.absolute(), scenario))
            if is_reused:
                warn("An earlier console's emulated rig is still there, and is used as it is.")
        api.load_rig(rig)
        make_folder(runs)
        address, *watchers = stack.enter_context(serve(rig.absolute(), runs, port, watch_on))
        say(f"The console is at {address}")
        for each in watchers:
            say(f"Others can watch at {each}")
        say("Ctrl-C ends it. A run carries on without it.")
        if open_page:
            let_child_finish(start_child("webbrowser", address))
        while stop.signal_number is None:
            time.sleep(0.1)
