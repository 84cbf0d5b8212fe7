from typing import Annotated

import typer

from tankctl import api
from tankctl.cli import options
from tankctl.cli.output import print_table, say, warn
from tankctl.cli.results import EMULATED

Z_MOTOR_QUESTION = (
    "The rig file has z_motor = false. Is there a Z motor, which homes away from the surface?"
)


def command(
    rig: options.RequiredRig,
    protocol: options.BenchProtocol = "smoke",
    z_motor: Annotated[
        bool, typer.Option("--z-motor", help="Set up a Z motor that the rig file leaves off.")
    ] = False,
    yes: Annotated[
        bool, typer.Option("--yes", help="Move the stage and write the file without asking.")
    ] = False,
) -> None:
    """Find the centre and the surface from the signal, and write them into the rig file.

    Example: tankctl calibrate --rig rig.toml
    """
    from tankctl.bench.calibrating import calibrate, write_calibration
    from tankctl.cli.prompts import confirm, depth_asker, is_yes, require_consent
    from tankctl.cli.watching import stoppable

    bench, scan = api.load_rig(rig), api.load_protocol(protocol)
    if bench.emulated:
        say(EMULATED, "cyan")
    if not (bench.stage.z_motor or z_motor or yes):
        z_motor = confirm(Z_MOTOR_QUESTION)
    require_consent(yes)
    with stoppable():
        found = calibrate(
            bench, scan, z_motor=z_motor, on_step=say, ask_depth=depth_asker(), confirm=confirm
        )
    say()
    rows = [
        (
            each.key,
            None if each.old_mm is None else f"{each.old_mm:.2f}",
            f"{each.new_mm:.2f} ± {each.se_mm:.2f}",
        )
        for each in found.settings
    ]
    print_table(("key", "old", "new"), rows)
    if found.surface is None:
        say(f"The dipole is {found.fit.depth_mm:.1f} mm deep. If it has a motor, give --z-motor.")
    if found.fit.y_mm - 2 * found.fit.y_se_mm > scan.accept.max_offset_mm / 2:
        warn(f"The dipole is {found.fit.y_mm:.1f} mm to one side of the scan. Move it by hand.")
    if yes or is_yes(f"Write the new values into {rig}?"):
        say(f"Wrote {rig}. The old file is {write_calibration(rig, found)}.", "green")
    else:
        say(f"{rig} is unchanged.")
