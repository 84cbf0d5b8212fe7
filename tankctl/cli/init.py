from pathlib import Path
from typing import Annotated

import typer

from tankctl.cli.output import say


def command(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where the files go.")] = Path(),
) -> None:
    """Write a commented rig file and protocol.

    It lists the serial ports and NI devices that it finds.

    Example: tankctl init my-bench
    """
    from tankctl.bench.scaffold import write_scaffold

    scaffold = write_scaffold(folder)
    for line in scaffold.found:
        say(line)
    say(f"Wrote {scaffold.rig_file} and {scaffold.protocol_file}.", "green")
    say(f"Edit them, then check the bench: tankctl doctor --rig {scaffold.rig_file}")
