"""The referee applies the rules for keeping and retaking traverses. It has none of its own."""

from tankctl.analysis.findings.early import wiring_findings
from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.profiles.tally import DepthTally, Take, retake_budget
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.analysis.signal.trace import Trace
from tankctl.config.feasibility import expected_current_ma
from tankctl.config.rig import Rig
from tankctl.errors import Fault
from tankctl.records.recording import Recording
from tankctl.records.slot import Slot
from tankctl.sequencer.instruments import at_the_rail, lost_current
from tankctl.sequencer.next_step import Step, next_step
from tankctl.sequencer.takes import take_of, tally_of
from tankctl.sequencer.trace_cache import TraceCache
from tankctl.store.inventory import filed_away
from tankctl.store.ledger import Ledger

TRAVERSES_FOR_WIRING = 2


class Referee:
    _checked: Trace

    def __init__(self, ledger: Ledger, rig: Rig) -> None:
        self._ledger, self._history, self._rig = ledger, ledger.history, rig
        self._protocol = ledger.manifest.protocol
        self._takes: list[Take] = []
        self._tally = tally_of([], self._protocol, self._history)
        self._wiring_checked = False

    def read_folder(self) -> None:
        self._traces = TraceCache(self._ledger.folder, self._protocol)
        self._takes = [
            take_of(found, self._traces, self._history)
            for files in (self._ledger.reconcile(), filed_away(self._ledger.folder, self._history))
            for found in files
        ]

    def next_step(self) -> Step | None:
        self._tally = tally_of(self._takes, self._protocol, self._history, self._tally)
        return next_step(self._tally, self._protocol.scan, self._history.homings)

    def passes(self, recording: Recording) -> bool:
        """Check a traverse against the instruments. Raises Fault if they show a broken bench."""
        trace = demodulate(recording, self._protocol)
        latest = max(self._takes, key=lambda take: take.order, default=None)
        earlier_a = latest.outline.trace.current_a if latest else None
        expected_a = expected_current_ma(self._protocol, self._rig.daq) / 1000
        if lost := lost_current(trace, earlier_a, expected_a):
            self._ledger.reject(recording, lost.problem, "shunt")
            raise Fault(f"At {Slot(trace.depth_mm, trace.repeat)}, {lost.problem}", lost.remedy)
        may_retake = self._history.clipped[trace.depth_mm] < retake_budget(0)
        names = [channel.role for channel in recording.channels]
        if may_retake and (clipped := at_the_rail(trace, names)):
            self._ledger.reject(recording, clipped, "rail")
            return False
        self._checked = trace
        return True

    def store(self, recording: Recording) -> None:
        stored = self._ledger.accept(recording)
        self._takes.append(take_of(stored, self._traces, self._history, self._checked))

    def note_flag_pass(self, recording: Recording) -> None:
        trace = demodulate(recording, self._protocol)
        self._ledger.log("flag_pass", durable=True, direction=trace.direction, x_mm=trace.index_mm)

    def early_findings(self) -> tuple[Finding, ...]:
        """Look for wiring errors once, as soon as two of this attempt's traverses are kept."""
        kept = [take for depth in self._tally.depths for take in depth.kept]
        fresh = [take for take in kept if _slot(take) in self._history.accepted_lately]
        if self._wiring_checked or len(fresh) < TRAVERSES_FOR_WIRING:
            return ()
        self._wiring_checked = True
        profiles = [to_profile(take.outline.trace, self._protocol) for take in reversed(fresh)]
        return wiring_findings(profiles, self._protocol, self._rig.tank)

    def file_away(self) -> None:
        """Move what is not averaged out of raw/, so that other programs need not know the rules."""
        for depth in self._tally.depths:
            for take in depth.set_aside:
                if not take.filed_away:
                    self._ledger.revoke(_slot(take), _reason(depth, take), in_view=True)


def _slot(take: Take) -> Slot:
    return Slot(take.outline.trace.depth_mm, take.outline.trace.repeat)


def _reason(depth: DepthTally, take: Take) -> str:
    if take.order in depth.slipped:
        return "the index flag shows that steps were lost in it or just after it"
    standing = depth.agreement.standings[take.outline]
    return (
        f"it is unlike the other repeats: shifted by {standing.shift_mm:+.2f} mm, and "
        f"{standing.stands_out:.2g} times as far from them as is allowed"
    )
