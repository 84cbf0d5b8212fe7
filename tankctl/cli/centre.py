from tankctl import api
from tankctl.cli import options
from tankctl.cli.output import say
from tankctl.cli.results import EMULATED


def command(
    rig: options.RequiredRig,
    protocol: options.BenchProtocol = "smoke",
    yes: options.YesFlag = False,
) -> None:
    """Find x = 0 from the signal's peak, by scanning once each way.

    Example: tankctl centre --rig rig.toml
    """
    from tankctl.bench.positioning import find_centre
    from tankctl.cli.prompts import confirm, depth_asker, require_consent
    from tankctl.cli.watching import stoppable

    bench, scan = api.load_rig(rig), api.load_protocol(protocol)
    require_consent(yes)
    with stoppable():
        centre_mm = find_centre(bench, scan, depth_asker(), confirm)
    if bench.emulated:
        say(EMULATED, "cyan")
    say(f"The dipole is at x = {centre_mm - bench.stage.x_centre_mm:z.2f} mm. In {rig}, set:")
    say(f"x_centre_mm = {centre_mm:.2f}")
