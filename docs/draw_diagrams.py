"""Draws the manual's wiring diagram and the tank's axes: `python docs/draw_diagrams.py`."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

PICTURES = Path(__file__).with_name("pictures")
INK, SIGNAL, DRIVE, LOGIC, WATER = "#222222", "#0072b2", "#d55e00", "#00815f", "#dcecf7"


def sheet(width, height):
    figure = Figure(figsize=(width / 10, height / 10))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    return axes


def label(axes, x, y, text, align="center", colour=INK, **style):
    axes.text(x, y, text, ha=align, va="center", color=colour, zorder=5, **style)


def wire(axes, colour, *points, style="-"):
    axes.plot(*zip(*points, strict=True), color=colour, lw=1.4, ls=style, zorder=2)


def box(axes, x, y, width, height, fill="white", edge=INK, layer=1):
    axes.add_patch(Rectangle((x, y), width, height, fc=fill, ec=edge, lw=1.2, zorder=layer))


def joint(axes, x, y, colour):
    axes.add_patch(Circle((x, y), 0.45, color=colour, zorder=4))


def resistor(axes, x, y, value):
    box(axes, x - 3, y - 1, 6, 2, edge=DRIVE, layer=3)
    label(axes, x, y + 2.4, value)


def capacitor(axes, x, y, value):
    box(axes, x - 0.5, y - 1, 1, 2, edge="none", layer=3)
    for side in (-0.5, 0.5):
        axes.plot([x + side] * 2, [y - 1.4, y + 1.4], color=DRIVE, lw=1.8, zorder=4)
    label(axes, x, y + 2.8, value)


def arrow(axes, start, end, both_ways=False):
    style = {"arrowstyle": "<->" if both_ways else "->", "color": INK, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=style, zorder=5)


def part(axes, bottom, top, title, pins):
    """Draw a box on the left, with its pins named along its right edge."""
    box(axes, 2, bottom, 22, top - bottom)
    label(axes, 3, top - 2, title, "left", weight="bold")
    for y, name in pins.items():
        label(axes, 23, y, name, "right")


def wiring():
    axes = sheet(100, 78)
    part(axes, 60, 76, "Electrode, on X", {70: "disc", 66: "ring 1", 62: "ring 2"})
    part(axes, 36, 58, "Dipole, on Z", {52: "upper disc", 46: "reference", 40: "lower disc"})
    part(axes, 15, 28, "Grbl board", {22: "coolant pin A3", 18: "GND"})
    part(axes, 2, 13, "Index flag", {8: "output", 4: "GND"})
    box(axes, 76, 2, 22, 74)
    label(axes, 97, 74, "NI DAQ", "right", weight="bold")
    straight = {
        70: ("ai0", SIGNAL),
        66: ("ai1", SIGNAL),
        62: ("ai2", SIGNAL),
        52: ("ao0", DRIVE),
        46: ("AI GND", INK),
        40: ("ao1", DRIVE),
        22: ("ai4, sync", LOGIC),
        18: ("AI GND", INK),
        8: ("ai5, index", LOGIC),
        4: ("AI GND", INK),
    }
    for y, (pin, colour) in straight.items():
        wire(axes, colour, (24, y), (76, y), style="--" if y < 30 else "-")
        label(axes, 77, y, pin, "left")
    for y, ohms in ((52, "1 kΩ"), (40, "900 Ω")):
        capacitor(axes, 33, y, "100 µF")
        resistor(axes, 46, y, ohms)
    resistor(axes, 62, 40, "100 Ω shunt")
    for x, y, pin in ((69, 35, "ai3 +, shunt"), (55, 31, "ai3 −")):
        wire(axes, DRIVE, (x, 40), (x, y), (76, y), style="--")
        joint(axes, x, 40, DRIVE)
        label(axes, 77, y, pin, "left")
    label(axes, 50, 13, "Dashed wires are optional.", style="italic")
    label(axes, 50, 73, "Shield these, and keep them from the drive leads.", style="italic")
    label(axes, 50, 57.5, "The capacitors are non-polar.", style="italic")
    return axes.figure


def side_view(axes):
    label(axes, 2, 58, "From the side", "left", weight="bold")
    box(axes, 4, 6, 58, 32, fill=WATER, edge="none")
    wire(axes, INK, (4, 43), (4, 6), (62, 6), (62, 43))
    wire(axes, SIGNAL, (4, 38), (62, 38))
    label(axes, 61, 40, "surface: z_surface_mm", "right", SIGNAL)
    box(axes, 11, 38, 12, 1.5, fill="#bbbbbb", layer=3)
    wire(axes, INK, (17, 39.5), (17, 50))
    label(axes, 16, 44, "electrode", "right")
    arrow(axes, (8, 50), (58, 50))
    label(axes, 59, 50, "+x", "left")
    wire(axes, INK, (33, 27), (33, 52), style=":")
    label(axes, 33, 54, "x = 0: x_centre_mm")
    box(axes, 29, 25.4, 8, 1.2, fill="#bbbbbb", layer=3)
    for y in (24.8, 26.6):
        box(axes, 32, y, 2, 0.6, fill=DRIVE, edge="none", layer=4)
    label(axes, 28, 26, "dipole", "right")
    arrow(axes, (41, 38), (41, 26), both_ways=True)
    label(axes, 42, 32, "depth", "left")
    arrow(axes, (33, 23), (33, 11))
    label(axes, 34, 17, "z_down", "left")
    label(axes, 33, 9, "Z homes here, away from the surface")


def top_view(axes):
    label(axes, 68, 58, "From above", "left", weight="bold")
    box(axes, 68, 16, 50, 30, fill=WATER)
    arrow(axes, (71, 31), (114, 31))
    label(axes, 113, 33, "+x")
    for radius, fill in ((4.5, "none"), (2.4, "none"), (0.4, INK)):
        axes.add_patch(Circle((79, 31), radius, fc=fill, ec=INK, zorder=4))
    label(axes, 79, 24, "electrode")
    box(axes, 92.4, 32, 1.2, 14, fill="#bbbbbb", layer=3)
    axes.add_patch(Circle((93, 31), 2.2, fc="#bbbbbb", ec=INK, zorder=6))
    axes.add_patch(Circle((93, 31), 0.7, color=DRIVE, zorder=7))
    label(axes, 93, 26.5, "dipole")
    label(axes, 95, 41, "holder, across\nthe scan", "left")
    arrow(axes, (68, 13), (118, 13), both_ways=True)
    label(axes, 93, 10.5, "tank.length_mm")


def tank_axes():
    axes = sheet(120, 61)
    side_view(axes)
    top_view(axes)
    return axes.figure


if __name__ == "__main__":
    mpl.rcParams.update({"font.size": 11, "svg.fonttype": "none", "svg.hashsalt": "tankctl"})
    PICTURES.mkdir(exist_ok=True)
    for name, draw in (("wiring", wiring), ("axes", tank_axes)):
        draw().savefig(PICTURES / f"{name}.svg", metadata={"Date": None, "Creator": None})
