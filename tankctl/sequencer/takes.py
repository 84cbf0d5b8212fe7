"""Reads a run's raw files and journal into what the tally needs."""

from collections.abc import Iterable
from weakref import WeakValueDictionary

from tankctl.analysis.profiles.index_flag import Reading
from tankctl.analysis.profiles.outline import Outline
from tankctl.analysis.profiles.tally import Take, Tally, tally
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.config.protocol import Protocol
from tankctl.store.history import History
from tankctl.store.inventory import Sound

# While a sequencer still holds a traverse, the analysis that follows need not demodulate it again.
_in_memory: WeakValueDictionary[tuple[str, str], Outline] = WeakValueDictionary()


def take_of(
    found: Sound, protocol: Protocol, history: History, outline: Outline | None = None
) -> Take:
    """Make a stored traverse's take. Give its `outline` where that has been made already."""
    key = (found.file.sha256, protocol.model_dump_json(include={"scan", "drive", "electrode"}))
    outline = (
        outline or _in_memory.get(key) or Outline(demodulate(found.record, protocol), protocol)
    )
    _in_memory[key] = outline
    return Take(outline, found.file.homing, found.file.order, found.slot in history.filed_away)


def tally_of(
    takes: Iterable[Take], protocol: Protocol, history: History, earlier: Tally | None = None
) -> Tally:
    passes = [Reading(**each) for each in history.flag_passes]
    in_order = sorted(takes, key=lambda take: take.order)
    return tally(in_order, passes, protocol, history.extended, earlier)
