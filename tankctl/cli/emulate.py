import time
from pathlib import Path
from typing import Annotated, Literal

import typer

from tankctl.cli import options
from tankctl.cli.output import say, warn_of_backups


def command(
    folder: Annotated[
        Path, typer.Option("--dir", metavar="DIR", help="Where rig.toml and events.jsonl go.")
    ],
    scenario: options.ScenarioOption = None,
    stage: Annotated[Literal["grbl", "zaber"], typer.Option(help="The stage's firmware.")] = "grbl",
    pty: Annotated[bool, typer.Option("--pty", help="Put the stage on a pseudo-terminal.")] = False,
    protocol: Annotated[
        str, typer.Option(help="The protocol whose electrode, dipole and saline are in the tank.")
    ] = "besio-2006",
    seed: options.SeedOption = None,
) -> None:
    """Serve the emulated rig in real time, on loopback, until stopped.

    Example: tankctl emulate --dir bench, then: tankctl run smoke --rig bench/rig.toml
    """
    from tankctl.bench.serving import serve
    from tankctl.host.signals import catch_signals

    with (
        catch_signals(exiting=True) as stop,
        serve(
            folder,
            scenario,
            protocol=protocol,
            stage=stage,
            pty=pty,
            seed=seed or 0,
            on_backup=warn_of_backups,
        ) as rig,
    ):
        say(f"The emulated rig is ready: --rig {rig}. Ctrl-C stops it.")
        while stop.signal_number is None:
            time.sleep(0.1)
