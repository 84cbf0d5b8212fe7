"""Reads a run's raw files and journal into what the tally needs."""

from collections.abc import Iterable
from weakref import WeakValueDictionary

from tankctl.analysis.profiles.index_flag import Reading
from tankctl.analysis.profiles.outline import Outline
from tankctl.analysis.profiles.tally import Take, Tally, tally
from tankctl.analysis.signal.trace import Trace
from tankctl.config.protocol import Protocol
from tankctl.sequencer.trace_cache import TraceCache
from tankctl.store.history import History
from tankctl.store.inventory import Sound

# While a sequencer still holds a traverse, the analysis that follows reuses its comparisons.
_in_memory: WeakValueDictionary[tuple[str, str], Outline] = WeakValueDictionary()


def take_of(found: Sound, traces: TraceCache, history: History, trace: Trace | None = None) -> Take:
    """Make a stored traverse's take. Give its `trace` where that has been made already."""
    key = (found.file.sha256, traces.version)
    outline = _in_memory.get(key)
    trace = traces.trace(found, outline.trace if outline else trace)
    outline = _in_memory[key] = outline or Outline(trace, traces.protocol)
    return Take(outline, found.file.homing, found.file.order, found.slot in history.filed_away)


def tally_of(
    takes: Iterable[Take], protocol: Protocol, history: History, earlier: Tally | None = None
) -> Tally:
    passes = [Reading(**each) for each in history.flag_passes]
    in_order = sorted(takes, key=lambda take: take.order)
    return tally(in_order, passes, protocol, history.extended, earlier)
