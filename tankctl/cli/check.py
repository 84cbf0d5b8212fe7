from dataclasses import asdict

from tankctl import api
from tankctl.cli import options
from tankctl.cli.output import JsonFlag, duration_text, print_json, say


def command(
    protocol: options.ProtocolArgument, rig: options.RigOption = None, as_json: JsonFlag = False
) -> None:
    """Dry-run a protocol: does it fit, and what will it take?

    No device is touched. Without --rig, the emulated rig is assumed.

    Example: tankctl check besio-2006 --rig rig.toml
    """
    plan = api.check(protocol, rig)
    if as_json:
        print_json(asdict(plan))
        return
    low_mm, high_mm = plan.machine_x_mm
    say(f"{plan.protocol} fits the stage and the tank of {plan.rig}.", "green")
    if plan.runs > 1:
        say(f"Runs       {plan.runs}, which these figures cover together")
    say(f"Traverses  {plan.traverses}, of {plan.points} points each")
    say(f"Duration   {duration_text(plan.duration_s)}")
    say(f"Disk       {plan.disk_bytes / 1e6:,.0f} MB")
    say(f"Machine X  {low_mm:.2f} to {high_mm:.2f} mm, with a run-up of {plan.run_up_mm:.2f} mm")
    for warning in plan.warnings:
        say(f"Warning: {warning}", "yellow")
