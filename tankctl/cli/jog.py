"""`tankctl jog`."""

import re
from typing import TYPE_CHECKING, Annotated

import typer

from tankctl import api
from tankctl.cli import options
from tankctl.cli.output import say, warn
from tankctl.errors import InputError

if TYPE_CHECKING:
    from tankctl.bench.positioning import Jogger

ORDER = re.compile(r"(x|depth)\s*(=|\+=|-=)?\s*([-+]?(?:\d+\.?\d*|\.\d+))")
HOW = "Type x = 10, x += 0.5, depth = 20 or depth -= 1; an empty line ends."


def command(
    rig: options.RequiredRig,
    x: Annotated[float | None, typer.Option(metavar="MM", help="From the rig's centre.")] = None,
    depth: Annotated[float | None, typer.Option(metavar="MM", help="Of the dipole.")] = None,
    protocol: options.BenchProtocol = "smoke",
    yes: options.YesFlag = False,
) -> None:
    """Home the stage and move it. Without --x or --depth, it takes moves as you type them.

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


def _take_orders(jogger: "Jogger") -> None:
    from tankctl.cli.prompts import answer

    while True:
        _say_place(jogger)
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
