"""Several commands share these arguments and flags."""

from pathlib import Path
from typing import Annotated, Literal

import typer

ProtocolArgument = Annotated[
    str, typer.Argument(help="A protocol file, or a shipped one such as besio-2006 or smoke.")
]
RunArgument = Annotated[Path, typer.Argument(help="A run folder.")]
RigOption = Annotated[Path | None, typer.Option(metavar="FILE", help="The bench's rig file.")]
RequiredRig = Annotated[Path, typer.Option(metavar="FILE", help="The bench's rig file.")]
EmulateFlag = Annotated[
    bool, typer.Option("--emulate", help="Use the emulated rig, in virtual time.")
]
ScenarioOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Defects and faults for the emulated rig.")
]
SeedOption = Annotated[
    int | None, typer.Option(metavar="N", help="Seed of the emulated rig; 0 if not given.")
]
StageOption = Annotated[
    Literal["grbl", "zaber"] | None, typer.Option(help="The emulated stage; grbl if not given.")
]
FiguresFlag = Annotated[bool, typer.Option(help="Draw the report's figures.")]
OpenFlag = Annotated[bool, typer.Option("--open", help="Open the report in a browser.")]
YesFlag = Annotated[bool, typer.Option("--yes", help="Move the stage without asking first.")]
NotifyOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="URL",
        envvar="TANKCTL_NOTIFY",
        help="An apprise URL to notify when a run ends. May be repeated.",
    ),
]
BenchProtocol = Annotated[
    str, typer.Option("--protocol", help="Gives the electrode, the drive and the scan to try.")
]
