"""Reading one line of G-code, with Grbl's error codes."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

MM_PER_INCH = 25.4
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)")
_GROUPS = {
    "action": "G4 G10 G28 G30 G53 G92 G92.1",
    "motion": "G0 G1 G2 G3 G80",
    "frame": "G54 G55 G56 G57 G58 G59",
    "plane": "G17 G18 G19",
    "units": "G20 G21",
    "distance": "G90 G91",
    "feed_mode": "G93 G94",
    "cutter": "G40",
    "tool_length": "G49",
    "path": "G61",
    "program": "M0 M1 M2 M30",
    "spindle": "M3 M4 M5",
    "coolant": "M8 M9",
}
_GROUP_OF = {code: group for group, codes in _GROUPS.items() for code in codes.split()}
_TAKES_AXES = {"G0", "G1", "G2", "G3", "G10", "G28", "G30", "G92"}


class Refusal(Exception):
    """The firmware refuses a line, and answers it with `error:N`."""

    def __init__(self, code: int) -> None:
        self.code = code


@dataclass(frozen=True)
class Modes:
    """Modes are what one line of G-code leaves in force for the next."""

    motion: str = "G0"
    frame: str = "G54"
    plane: str = "G17"
    units: str = "G21"
    distance: str = "G90"
    feed_mode: str = "G94"
    spindle: str = "M5"
    feed: float = 0.0  # mm/min; in G93, moves a minute

    @property
    def unit_mm(self) -> float:
        return MM_PER_INCH if self.units == "G20" else 1.0


@dataclass
class Block:
    codes: dict[str, str] = field(default_factory=dict)  # by modal group
    values: dict[str, float] = field(default_factory=dict)  # by letter

    @property
    def action(self) -> str:
        return self.codes.get("action", "")

    @property
    def has_axes(self) -> bool:
        return any(letter in self.values for letter in "XYZ")

    @property
    def moves(self) -> bool:
        return self.has_axes and self.action not in _TAKES_AXES


def read_number(text: str, at: int) -> tuple[float, int]:
    """Return the number that starts at `at`, and where it ends."""
    match = _NUMBER.match(text, at)
    if not match:
        raise Refusal(2)
    return float(match[0]), match.end()


def read_block(line: str) -> Block:
    block, at = Block(), 0
    while at < len(line):
        letter = line[at]
        if not "A" <= letter <= "Z":
            raise Refusal(1)
        value, at = read_number(line, at + 1)
        if letter in "GM":
            _add_code(block, f"{letter}{value:g}")
        elif letter not in "FIJKLNPRSTXYZ":
            raise Refusal(20)
        elif letter in block.values:
            raise Refusal(25)
        elif letter in "FNPST" and value < 0:
            raise Refusal(4)
        else:
            block.values[letter] = value
    return block


def _add_code(block: Block, code: str) -> None:
    if code not in _GROUP_OF:
        raise Refusal(20)
    if code in _TAKES_AXES and _TAKES_AXES & set(block.codes.values()):
        raise Refusal(24)
    if _GROUP_OF[code] in block.codes:
        raise Refusal(21)
    block.codes[_GROUP_OF[code]] = code


def modes_after(block: Block, before: Modes) -> Modes:
    """Return the modes that a block leaves in force, or refuse a block that cannot be run."""
    kept: dict[str, Any] = {
        group: code for group, code in block.codes.items() if hasattr(before, group)
    }
    modes = replace(before, **kept)
    if "F" in block.values:
        scale = modes.unit_mm if modes.feed_mode == "G94" else 1
        modes = replace(modes, feed=block.values["F"] * scale)
    elif "G93" in (modes.feed_mode, before.feed_mode):
        modes = replace(modes, feed=0.0)
    values, action = block.values, block.action
    needed = {"G4": {"P"}, "G10": {"L", "P"}}.get(action, set())
    feeds = modes.motion in ("G1", "G2", "G3") and (block.moves or "motion" in block.codes)
    for broken, code in (
        (action in ("G10", "G92") and not block.has_axes, 26),
        (needed - set(values), 28),
        (action == "G10" and values.get("P", 0) > 6, 29),
        (action == "G10" and values.get("L") not in (2, 20), 20),
        (action == "G53" and modes.motion not in ("G0", "G1"), 30),
        (block.moves and modes.motion == "G80", 31),
        (feeds and not modes.feed, 22),
        (feeds and modes.motion != "G1", 35),  # arcs are not emulated
        (set(values) & set("IJKLPR") - needed, 36),
    ):
        if broken:
            raise Refusal(code)
    return modes
