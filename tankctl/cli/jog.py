import re
from typing import TYPE_CHECKING, Annotated

import typer

from tankctl import api
from tankctl.cli import options
from tankctl.cli.output import say, warn
from tankctl.errors import DaqFault, InputError

if TYPE_CHECKING:
    from tankctl.bench.positioning import Jogger

ORDER = re.compile(r"(x|depth)\s*(=|\+=|-=)?\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*(?:mm)?")
HOW = "Type x = 10, x += 0.5, depth = 20 or depth -= 1; an empty line ends."


def command(
    rig: options.RequiredRig,
    x: Annotated[float | None, typer.Option(metavar="MM", help="From the rig's centre.")] = None,
    depth: Annotated[float | None, typer.Option(metavar="MM", help="Of the dipole.")] = None,
    protocol: options.BenchProtocol = "smoke",
    yes: options.YesFlag = False,
) -> None:
    """Home the stage, move it and show the signal there.

    Without --x or --depth, it takes moves as you type them.

    Example: tankctl jog --rig rig.toml --x 0 --depth 10
    """
    from tankctl.bench.positioning import jogging
    from tankctl.cli.prompts import confirm, require_consent
    from tankctl.cli.watching import stoppable

    bench, scan = api.load_rig(rig), api.load_protocol(protocol)
    require_consent(yes)
    with stoppable(), jogging(bench, scan, confirm) as jogger:
        if x is None and depth is None:
            say(HOW)
            _take_orders(jogger)
        else:
            jogger.move(x, depth)
            _say_place(jogger)
            _say_signal(jogger)


def _take_orders(jogger: "Jogger") -> None:
    from tankctl.cli.prompts import answer

    has_signal = True
    while True:
        _say_place(jogger)
        has_signal = has_signal and _say_signal(jogger)  # an absent DAQ is slow to time out
        with jogger.held.waiting_on_person():
            line = answer("jog> ")
        if not line:
            return
        if not (order := ORDER.fullmatch(line.lower())):
            warn(HOW)
            continue
        place, amount_mm = jogger.place(), float(order[3])
        now_mm = place.x_mm if order[1] == "x" else place.depth_mm or 0
        to_mm = {"+=": now_mm + amount_mm, "-=": now_mm - amount_mm}.get(order[2], amount_mm)
        try:
            jogger.move(*((to_mm, None) if order[1] == "x" else (None, to_mm)))
        except InputError as refusal:
            warn(str(refusal))


def _say_place(jogger: "Jogger") -> None:
    place = jogger.place()
    text = f"x = {place.x_mm:z.2f} mm (machine X {place.machine_x_mm:.3f})"
    if place.depth_mm is not None:
        text += f", depth = {place.depth_mm:.2f} mm (machine Z {place.machine_z_mm:.3f})"
    say(text)


def _say_signal(jogger: "Jogger") -> bool:
    """Print each channel's amplitude, and return whether the DAQ could be used."""
    try:
        signal = jogger.signal()
    except (DaqFault, InputError) as error:
        warn(f"The signal is not shown, but the stage can still be moved. {error}")
        return False
    if signal is not None:
        parts = [
            f"{each.role} {1000 * each.amplitude_v:z.4f} ± {1000 * each.noise_v:.4f} mV"
            + " (clipped)" * each.is_clipped
            for each in signal.channels
        ]
        parts += [] if signal.current_a is None else [f"drive {1000 * signal.current_a:.2f} mA"]
        say(f"  {', '.join(parts)}")
    return True
