"""The referee retakes a traverse on an instrument's evidence, and leaves shapes to the tally."""

from collections.abc import Iterable

from tankctl.analysis.findings.early import wiring_findings
from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.profiles.index_flag import FlagCheck, Reading
from tankctl.analysis.profiles.outline import Outline
from tankctl.analysis.profiles.tally import RETAKES, DepthTally, Tally
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.analysis.signal.trace import Trace
from tankctl.config.feasibility import expected_current_ma
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig
from tankctl.errors import Fault
from tankctl.records.recording import Recording
from tankctl.sequencer.next_step import Step, next_step
from tankctl.sequencer.shunt import REMEDY, lost_current
from tankctl.sequencer.trace_cache import TraceCache
from tankctl.store.history import History
from tankctl.store.inventory import filed_away
from tankctl.store.ledger import Ledger

TRAVERSES_FOR_WIRING = 2


def tally_of(
    takes: Iterable[Outline], protocol: Protocol, history: History, known: dict[float, DepthTally]
) -> Tally:
    in_order = sorted(takes, key=lambda take: take.order)
    flag = FlagCheck(in_order, [Reading(**each) for each in history.flag_passes])
    gone = {file.order for file in history.filed_away.values()}
    is_whole = sum(take.order not in gone for take in in_order) >= len(history.accepted)
    has_finished = history.has_finished and is_whole
    return Tally(in_order, flag, protocol, gone, history.extended, dict(known), has_finished)


class Referee:
    def __init__(self, ledger: Ledger, rig: Rig) -> None:
        """Read the run's folder, and put it in order after a crash."""
        self._ledger, self._history, self._rig = ledger, ledger.history, rig
        self._protocol = ledger.manifest.protocol
        self._cache = TraceCache(ledger.folder, self._protocol)
        takes = [*map(self._cache.outline, ledger.reconcile())]
        takes += map(self._cache.outline, filed_away(ledger.folder, self._history))
        self.tally = tally_of(takes, self._protocol, self._history, {})
        self._takes, self._wiring_checked = list(self.tally.takes), False

    def next_step(self) -> Step | None:
        self.tally = tally_of(self._takes, self._protocol, self._history, self.tally.depths)
        return next_step(self.tally, self._history.homings, self._rig.stage.x_centre_measured)

    def passes(self, recording: Recording) -> bool:
        """Check a traverse against the instruments. Raises Fault if they show a broken bench."""
        self._ledger.draft(recording)
        trace = self.checked = demodulate(recording, self._protocol)
        if lost := self._lost_current(trace):
            self._ledger.reject(recording, lost, "shunt")
            raise Fault(f"At {trace.slot}, {lost}", REMEDY)
        if (most := max(trace.clipped)) and self._history.clipped[trace.depth_mm] < RETAKES:
            name = recording.channels[trace.clipped.index(most)].role
            self._ledger.reject(recording, f"{most:,} samples of {name} are clipped", "rail")
            return False
        return True

    def sounding(self, recording: Recording) -> Trace:
        """Demodulate a scan that is not to be stored. Raises Fault if the drive failed in it."""
        trace = demodulate(recording, self._protocol)
        if lost := self._lost_current(trace):
            raise Fault(f"In a scan at {trace.depth_mm:g} mm, {lost}", REMEDY)
        return trace

    def _lost_current(self, trace: Trace) -> str | None:
        earlier_a = self._takes[-1].trace.current_a if self._takes else None
        expected_a = expected_current_ma(self._protocol, self._rig.daq) / 1000
        return lost_current(trace, earlier_a, expected_a)

    def store(self, recording: Recording) -> None:
        self._takes.append(self._cache.outline(self._ledger.accept(recording), self.checked))

    def note_flag_pass(self, recording: Recording) -> None:
        trace = demodulate(recording, self._protocol)
        self._ledger.log("flag_pass", durable=True, direction=trace.direction, x_mm=trace.index_mm)

    def early_findings(self) -> tuple[Finding, ...]:
        """Look for wiring errors once, as soon as two of this attempt's traverses are kept."""
        if self._wiring_checked:
            return ()
        # They are judged by themselves, since the earlier ones outvote any taken on wrong wiring.
        lately = [t for t in self._takes if t.trace.slot in self._history.accepted_lately]
        kept = tally_of(lately, self._protocol, self._history, {}).kept
        fresh = [take.trace for take in kept]
        if len(fresh) < TRAVERSES_FOR_WIRING:
            return ()
        self._wiring_checked = True
        profiles = [to_profile(trace, self._protocol) for trace in reversed(fresh)]
        return wiring_findings(profiles, self._protocol, self._rig.tank)

    def file_away(self) -> None:
        """Move what is not averaged out of raw/, so that other programs need not know the rules."""
        for depth in self.tally.depths.values():
            for take in depth.set_aside:
                if take.trace.slot not in self._history.filed_away:
                    self._ledger.revoke(take.trace.slot, depth.reasons[take], in_view=True)
