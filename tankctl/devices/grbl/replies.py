"""Reading one line from the controller. What is not exactly right is just text."""

import re
from dataclasses import dataclass

Point = tuple[float, ...]

_STATE = re.compile(r"(Idle|Run|Hold|Jog|Home|Alarm|Check|Door|Sleep|Tool)(:\d{1,3})?", re.ASCII)
_COORDINATE = re.compile(r"-?(?:0|[1-9]\d{0,6})\.(\d{1,6})", re.ASCII)
_RATE = re.compile(r"\d{1,7}(\.\d{1,6})?", re.ASCII)
_CODE = re.compile(r"(error|ALARM): ?(\d{1,3})", re.ASCII)
_BANNER = re.compile(r"^[^\[]*(Grbl(HAL)? v?\d|\[FluidNC )|for help\]$", re.IGNORECASE)


@dataclass(frozen=True)
class Answer:
    """Each line that is sent gets one answer, `ok` or `error:N`."""

    error: int | None = None


@dataclass(frozen=True)
class Alarm:
    code: int


@dataclass(frozen=True)
class Banner:
    text: str


@dataclass(frozen=True)
class Status:
    """Lengths are in the controller's unit of reporting, which the line does not show."""

    state: str  # such as "Idle" or "Hold:0"
    position: Point
    is_work_position: bool = False
    offset: Point | None = None
    feed: float | None = None
    pins: str = ""  # the active inputs, such as "XZ" for limits or "H" for the hold button

    @property
    def mode(self) -> str:
        return self.state.partition(":")[0]


def parse(line: str) -> Answer | Alarm | Banner | Status | str:
    if line == "ok":
        return Answer()
    if code := _CODE.fullmatch(line):
        return Answer(int(code[2])) if code[1] == "error" else Alarm(int(code[2]))
    if line.startswith("<") and line.endswith(">"):
        return _status(line[1:-1]) or line
    return Banner(line) if _BANNER.search(line) else line


def _status(body: str) -> Status | None:
    state, *rest = body.split("|")
    fields = {name: value for name, _, value in (field.partition(":") for field in rest)}
    position = _point(fields.get("MPos", fields.get("WPos", "")))
    if not _STATE.fullmatch(state) or position is None or "<" in body:
        return None
    offset = _point(fields.get("WCO", ""))
    feed = fields.get("FS", fields.get("F", "")).partition(",")[0]
    return Status(
        state,
        position,
        is_work_position="MPos" not in fields,
        offset=offset if offset and len(offset) == len(position) else None,
        feed=float(feed) if _RATE.fullmatch(feed) else None,
        pins=fields.get("Pn", ""),
    )


def _point(text: str) -> Point | None:
    """Parse a position, or return None if it is garbled."""
    # X, Y and Z have the same number of decimals, which gives away a lost one.
    matches = [_COORDINATE.fullmatch(part) for part in text.split(",")]
    numbers = [match for match in matches if match]
    if len(numbers) < len(matches) or len({len(match[1]) for match in numbers[:3]}) != 1:
        return None
    return tuple(float(match[0]) for match in numbers)
