"""A recording's samples to nodes: locked to the drive, rid of hum, and turned into phase."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tankctl.analysis.signal import carrier
from tankctl.analysis.signal.hum import (
    Hum,
    beat_left_v,
    harmful_lines_hz,
    may_beat,
    measure_hum,
    remove_hum,
)
from tankctl.analysis.signal.lockin import Cells, Phasors, cells_within, lock_in
from tankctl.analysis.signal.noise import trust_despite_bursts
from tankctl.analysis.signal.position import locate
from tankctl.analysis.signal.slipping_edges import time_edges, without_staircase
from tankctl.analysis.signal.slow_beat import beats_slowly, hum_beside_drive, without_slow_beats
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats
from tankctl.records.recording import Recording

NODES_PER_WINDOW = 5  # where the drive is fast enough; more would only take memory
BURST_PASSES = 2  # the first sees a burst against the noise that it has itself spread
SAMPLED_EDGE_DOUBT = 0.55  # samples
FEWEST_SAMPLES_FOR_EDGES = 16  # in a cycle; with fewer, only slips are worth the added noise


@dataclass(frozen=True)
class _Reference:
    """This is the drive's timing, in samples."""

    cycle: float
    rising_edge: float | None  # None: only the signal itself can tell
    edge_doubt: float | None = None
    drive_row: int | None = None


@dataclass(frozen=True)
class Detected:
    cells: Cells
    phasors: Phasors  # (elements, nodes), in the order taken
    spacing_mm: float
    hum: Hum | None
    share_left: float  # of the noise's power, once hum is removed
    trust: Floats  # each node's weight in the fits of hum and phase; under 1 in a burst

    @property
    def trusted(self) -> Phasors:
        return self.phasors * self.trust


class Detector:
    def __init__(self, recording: Recording, protocol: Protocol) -> None:
        self._recording, self._protocol, self.track = recording, protocol, locate(recording)
        self.elements = sum(channel.is_signal for channel in recording.channels)
        self._rows = recording.volts[: self.elements]
        self._channels = recording.channels[: self.elements]
        self._reference = _find_reference(recording, self.elements)
        self.knows_sign = self._reference.rising_edge is not None
        gains = np.array([channel.gain for channel in self._channels])
        drive_hz = recording.rate_hz / self._reference.cycle
        self._hum = measure_hum(self._rows, gains, recording.rate_hz, drive_hz)

    def detect(self) -> Detected:
        """Return the nodes, with the signal as their real part."""
        found = self._in_phase(None)
        # A loud burst would bend the hum and the phase that are fitted to all the other nodes.
        for _ in range(BURST_PASSES):
            if (trust := trust_despite_bursts(found.phasors.real, found.phasors.imag)) is None:
                break
            found = self._in_phase(replace(found, trust=trust))
        return found

    def beat_v(self, found: Detected) -> float:
        """Return the rms of the hum and noise that reach a profile's points."""
        phasors, drive_hz = found.phasors, self._recording.rate_hz / found.cells.cycle
        # Slips look like a beat, and can be told from one only where the mains cannot make it.
        if self._recording.drive_phase_cycles is None and not may_beat(found.hum, drive_hz):
            phasors = without_staircase(phasors, found.cells.cycle)
        nodes_per_point = self._protocol.window_mm / found.spacing_mm
        return beat_left_v(phasors[:, :: self.track.direction], nodes_per_point)

    def current_a(self, cells: Cells) -> Floats:
        """Return the drive current at each node; nothing without a shunt."""
        row, shunt_ohm = row_of(self._recording, "shunt"), self._recording.shunt_ohm
        if row is None or shunt_ohm is None:
            return np.zeros(0)
        return np.abs(self._phasors(row, cells, self._reference.edge_doubt)) / shunt_ohm

    def _in_phase(self, earlier: Detected | None) -> Detected:
        plain = self._locked(self._reference, earlier)
        aligned = self._aligned(plain)
        if self._recording.drive_phase_cycles is None and self._reference.edge_doubt is None:
            return self._without_slips(plain, aligned) or aligned
        return aligned

    def _locked(self, reference: _Reference, earlier: Detected | None) -> Detected:
        """Lock in, and take out the hum. An `earlier` detection tells where the bursts are."""
        cells, rows = self._cells(reference), range(self.elements)
        phasors = np.array([self._phasors(row, cells, reference.edge_doubt) for row in rows])
        trust = np.ones(phasors.shape[1])
        if earlier is not None:
            trust = np.interp(cells.nodes, earlier.cells.nodes, earlier.trust)
        spacing_mm = self.track.speed_mm_s * (cells.length / self._recording.rate_hz)
        return self._without_hum(Detected(cells, phasors, spacing_mm, self._hum, 1.0, trust))

    def _without_hum(self, raw: Detected) -> Detected:
        recording, trust, hum = self._recording, raw.trust, raw.hum
        node_s, drive_hz = raw.cells.length / recording.rate_hz, recording.rate_hz / raw.cells.cycle
        depths_per_node = raw.spacing_mm / recording.depth_mm
        planned = self._planned_nodes(node_s, len(trust))
        keeps_time = recording.drive_phase_cycles is not None  # another clock wanders like a beat
        if keeps_time:
            hum = hum_beside_drive(
                hum, raw.phasors, trust, drive_hz, node_s, depths_per_node, planned
            )
        if not (hum and hum.mains_hz):
            return replace(raw, hum=hum)
        lines_hz = harmful_lines_hz(hum.mains_hz, drive_hz)
        is_slow = beats_slowly(lines_hz * node_s, depths_per_node)
        fast_hz, slow_hz = lines_hz[~is_slow], lines_hz[is_slow]
        smooth, share_left = remove_hum(raw.phasors, trust, fast_hz * node_s, depths_per_node)
        if keeps_time:  # this goes first, as the other fit of a slow line is poor at the ends
            calm = without_slow_beats(smooth, trust, slow_hz, drive_hz, node_s, planned)
            if calm is not smooth:  # a strong slow line has biased the fit of the fast ones
                afresh = raw.phasors - (smooth - calm)
                smooth, _ = remove_hum(afresh, trust, fast_hz * node_s, depths_per_node)
                smooth = without_slow_beats(smooth, trust, slow_hz, drive_hz, node_s, planned)
        phasors, _ = remove_hum(smooth, trust, slow_hz * node_s, depths_per_node)
        return replace(raw, phasors=phasors, hum=hum, share_left=share_left)

    def _planned_nodes(self, node_s: float, recorded: int) -> float:
        """Count nodes by the commanded move, so that all repeats decide alike about hum.

        The drive's phase costs a whole recording up to two nodes; with fewer, it was cut short.
        """
        start_s, end_s = replace(self.track, stretch=1.0).cruise_s
        return min(round((end_s - start_s) / node_s, 3) - 1, recorded + 3)

    def _aligned(self, plain: Detected) -> Detected:
        phasors, drive_row = plain.phasors, self._reference.drive_row
        if drive_row is not None:
            drive = self._phasors(drive_row, plain.cells, edge_doubt=None)
            phasors = phasors / carrier.wandering_phase(drive[None])
        phase_of = carrier.common_phase if self.knows_sign else carrier.wandering_phase
        return replace(plain, phasors=phasors / phase_of(phasors * plain.trust))

    def _without_slips(self, plain: Detected, aligned: Detected) -> Detected | None:
        """Detect again around a drive's slipping edges, or return None if that does not help.

        It adds noise, so it is kept only if it steadies the phase.
        """
        skews = self._recording.rate_hz * np.array([channel.skew_s for channel in self._channels])
        timing = time_edges(self._rows, skews, plain.cells, plain.phasors, plain.trust)
        if timing is None:
            return None
        again = self._locked(_Reference(*timing, SAMPLED_EDGE_DOUBT), plain)
        before, after = (d.trusted / carrier.common_phase(d.trusted) for d in (plain, again))
        if np.mean(after.imag**2) >= np.mean(before.imag**2) / 2:
            return None
        nodes = min(before.shape[1], after.shape[1])
        likeness = np.sum(after.real[:, :nodes] * aligned.trusted.real[:, :nodes])
        return replace(again, phasors=after / again.trust * math.copysign(1, likeness))

    def _cells(self, reference: _Reference) -> Cells:
        """Return the spans of whole cycles that were recorded at constant speed."""
        recording, protocol = self._recording, self._protocol
        start_s, end_s = self.track.cruise_s
        low = max(start_s * recording.rate_hz, 0.0)
        high = min(end_s * recording.rate_hz, recording.volts.shape[1])
        cycles = max(1, math.floor(protocol.window_mm / protocol.cycle_mm / NODES_PER_WINDOW))
        zero = low if reference.rising_edge is None else reference.rising_edge
        return cells_within(low, high, zero, reference.cycle, cycles)

    def _phasors(self, row: int, cells: Cells, edge_doubt: float | None) -> Phasors:
        if cells.count < 2:
            return np.zeros(0, dtype=np.complex128)
        channel = self._recording.channels[row]
        skew = channel.skew_s * self._recording.rate_hz
        return lock_in(self._recording.volts[row], cells, skew, edge_doubt) / channel.gain


def row_of(recording: Recording, role: str) -> int | None:
    roles = [channel.role for channel in recording.channels]
    return roles.index(role) if role in roles else None


def _find_reference(recording: Recording, elements: int) -> _Reference:
    cycle = recording.rate_hz / recording.drive_hz
    if recording.drive_phase_cycles is not None:
        doubt = 0.0 if cycle >= FEWEST_SAMPLES_FOR_EDGES else None
        return _Reference(cycle, -recording.drive_phase_cycles * cycle, doubt)
    return _from_drive_channel(recording, cycle) or _from_signal(recording, elements, cycle)


def _from_signal(recording: Recording, elements: int, nominal_cycle: float) -> _Reference:
    rows = recording.volts[:elements]
    hum = measure_hum(rows, np.ones(elements), recording.rate_hz, recording.drive_hz)
    mains_cycle = recording.rate_hz / hum.mains_hz if hum and hum.mains_hz else None
    return _Reference(carrier.find_cycle(rows, nominal_cycle, mains_cycle), None)


def _from_drive_channel(recording: Recording, nominal_cycle: float) -> _Reference | None:
    """Return the timing from the drive's channel, or None if no channel carries the drive."""
    row = row_of(recording, "drive")
    if row is None:
        return None
    cycle = carrier.find_cycle(recording.volts[row : row + 1], nominal_cycle)
    cells = cells_within(0, recording.volts.shape[1], 0, cycle)
    if cells.count < 2:
        return None
    skew = recording.channels[row].skew_s * recording.rate_hz
    phasor = lock_in(recording.volts[row], cells, skew).mean()
    if not abs(phasor) > 0.3 * recording.volts[row].std() > 0:
        return None
    # An edge is placed only to half a sample, so it is worth using only against skew.
    skewed = any(channel.skew_s for channel in recording.channels)
    doubt = SAMPLED_EDGE_DOUBT if skewed and cycle >= FEWEST_SAMPLES_FOR_EDGES else None
    return _Reference(cycle, -float(np.angle(phasor)) / (2 * math.pi) * cycle, doubt, row)
