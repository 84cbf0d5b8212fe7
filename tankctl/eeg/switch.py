"""Reading a switch's channel: its level, its trigger codes, its rises, and what is odd in it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tankctl.eeg.recording import Channel
from tankctl.physics.arrays import Floats

Indices = NDArray[np.int64]

_LEAST_PRESS_SHARE, _LEAST_PRESS_SDS = 0.02, 12  # of the range, and of the noise at rest


def switch_level(switch: Channel) -> Floats:
    """Return a switch's own samples. A marker is empty at rest; a line holds through a gap."""
    values, _ = switch.as_recorded(switch.recorded_hz)
    is_known = np.abs(values) < 1e30
    level = np.where(is_known, values, 0)
    if is_known.mean() < 0.5 or np.ptp(level[is_known]) == 0:
        return level
    known = np.flatnonzero(is_known)
    return np.asarray(level[known[(np.cumsum(is_known) - 1).clip(0)]])


def _is_coded(switch: Channel, level: Floats) -> bool:
    """Whole numbers that rest at exactly zero are trigger codes, of any height."""
    return bool(not switch.unit and np.all(level % 1 == 0) and np.mean(level == 0) > 0.8)


def trigger_codes_s(switch: Channel, rate_hz: float) -> dict[str, Floats]:
    """Return when each trigger code begins, if the channel holds codes."""
    level, (_, own_hz) = switch_level(switch), switch.as_recorded(rate_hz)
    if switch.is_status:
        return _onsets_by_code_s(level, level != _status_rest(level), own_hz)
    return _onsets_by_code_s(level, level > 0, own_hz) if _is_coded(switch, level) else {}


def status_changes_s(status: Channel, rate_hz: float) -> dict[str, Floats]:
    """Return when each code begins, even the one that is taken for the rest."""
    level, own_hz = status.as_recorded(rate_hz)
    return _onsets_by_code_s(level, np.full(len(level), True), own_hz)


def _status_rest(level: Floats) -> float:
    """A code may be held for long, so a line rests high only if it also begins and ends so."""
    return float(level[0] if level[0] == level[-1] == np.median(level) else level.min())


def status_doubts(status: Channel) -> Iterator[str]:
    level = switch_level(status)
    if np.median(level) != level.min():
        rest = f"{_status_rest(level):.0f}"
        yield (
            f"{status.name!r} is above its lowest code most of the time, and was taken to rest at "
            f"{rest}. If that code is the event, give --switch {status.name} --event {rest}."
        )


def _onsets_by_code_s(
    level: Floats, is_active: NDArray[np.bool_], rate_hz: float
) -> dict[str, Floats]:
    """Return when the level changes to each code that is not its rest."""
    onsets = np.flatnonzero((np.diff(level) != 0) & is_active[1:]) + 1
    codes = level[onsets]
    return {f"{code:.0f}": onsets[codes == code] / rate_hz for code in np.unique(codes)}


def rises(is_high: NDArray[np.bool_], debounce: float) -> tuple[Indices, int]:
    """Return the rises that follow that many samples at rest, and count the others."""
    high = np.flatnonzero(is_high)
    low_before = np.diff(high, prepend=-1) - 1
    edges, settled = low_before > 0, low_before >= debounce
    settled[:1] = True
    return high[edges & settled], int(np.sum(edges & ~settled))


def switch_doubts(height: Floats, presses: int, debounce: float) -> Iterator[str]:
    """Say how a line, scaled from 0 to 1, is unlike a switch that is pressed now and then."""
    rest = np.median(height)
    least = max(_LEAST_PRESS_SHARE, _LEAST_PRESS_SDS * 1.48 * np.median(np.abs(height - rest)))
    if rest > 0.5:
        yield (
            "is at its pressed level most of the time, so the events may be releases. Give "
            "--falling if and only if a press pulls it low, and remove any spike from it."
        )
    elif (lower := len(rises(height > rest + least, debounce)[0])) > 2 * presses:
        yield (
            f"moves {lower} times, and the events are only the {presses} past half its range. "
            "If those are spikes, remove them from the file."
        )
