"""One raw record to a trace: signed potentials along x, with their noise."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tankctl.analysis.signal import carrier
from tankctl.analysis.signal.clipping import rail_samples
from tankctl.analysis.signal.hum import Hum, beat_left_v, harmful_lines_hz, measure_hum, remove_hum
from tankctl.analysis.signal.lockin import Cells, Phasors, cells_within, lock_in
from tankctl.analysis.signal.noise import node_noise, table_noise
from tankctl.analysis.signal.position import Track, index_flag_mm, locate
from tankctl.analysis.signal.slipping_edges import time_edges
from tankctl.analysis.signal.slow_beat import beats_slowly, hum_beside_drive, without_slow_beats
from tankctl.analysis.signal.trace import Trace
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats
from tankctl.physics.dipole import element_potentials
from tankctl.physics.front_end import FrontEnd
from tankctl.records.recording import PointTable, Record, Recording

NODES_PER_WINDOW = 5  # where the drive is fast enough; more would only take memory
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
class _Detected:
    cells: Cells
    phasors: Phasors  # (elements, nodes), in the order taken
    spacing_mm: float
    hum: Hum | None
    share_left: float  # of the noise's power, once hum is removed


def demodulate(record: Record, protocol: Protocol) -> Trace:
    """Turn a record into a trace. One that is too short to hold a node gives a trace with none."""
    if isinstance(record, PointTable):
        return _from_table(record, protocol)
    elements = _signal_count(record)
    track = locate(record)
    reference = _find_reference(record, elements)
    gains = np.array([channel.gain for channel in record.channels[:elements]])
    hum = measure_hum(
        record.volts[:elements], gains, record.rate_hz, record.rate_hz / reference.cycle
    )
    plain = _detect(record, protocol, track, reference, hum)
    found = replace(plain, phasors=_align(plain.phasors, record, plain.cells, reference))
    if record.drive_phase_cycles is None and reference.edge_doubt is None:
        found = _without_slips(record, protocol, track, hum, plain, found) or found
    cells, phasors, hum = found.cells, found.phasors, found.hum
    x_mm = track.x_mm(cells.nodes / record.rate_hz)
    if reference.rising_edge is None and x_mm.size:
        width_mm = math.hypot(record.depth_mm, protocol.electrode.elements_mm[-1][1] / 2)
        peak_sign = FrontEnd.of(len(protocol.electrode.elements_mm), elements).peak_sign
        phasors = phasors * peak_sign * carrier.upright_sign(x_mm, phasors.real, width_mm)
    phasors = phasors[:, :: track.direction]

    current_a = _current_a(record, cells, reference)
    used = slice(math.ceil(cells.first), math.ceil(cells.first + cells.count * cells.length))
    return Trace(
        record.depth_mm,
        record.repeat,
        track.direction,
        volts=phasors.real.astype(np.float32),
        noise=node_noise(phasors.real, phasors.imag, found.share_left),
        clipped=tuple(
            rail_samples(record.volts[row, used], record.channels[row].range_v)
            for row in range(elements)
        ),
        position_source=track.source,
        first_mm=float(x_mm.min(initial=math.inf)),
        spacing_mm=found.spacing_mm,
        x_se_mm=track.middle_se_s * track.speed_mm_s,
        sync_failed=_row(record, "sync") is not None and track.source != "sync",
        drive_hz=record.rate_hz / cells.cycle,
        hum_v=hum.amplitude_v if hum else None,
        mains_hz=hum.mains_hz if hum else None,
        beat_v=beat_left_v(phasors, protocol.window_mm / found.spacing_mm) if x_mm.size else 0.0,
        current_a=float(current_a.mean()) if current_a.size else None,
        current_range_a=(float(current_a.min()), float(current_a.max()))
        if current_a.size
        else None,
        quadrature=phasors.imag.astype(np.float32),
        has_index=_row(record, "index") is not None,
        index_mm=index_flag_mm(record, track),
    )


def _detect(
    record: Recording, protocol: Protocol, track: Track, reference: _Reference, hum: Hum | None
) -> _Detected:
    cells = _cells(record, protocol, track, reference)
    node_s = cells.length / record.rate_hz
    spacing_mm = track.speed_mm_s * node_s
    rows = range(_signal_count(record))
    phasors = np.array([_phasors(record, row, cells, reference) for row in rows])
    share_left, drive_hz = 1.0, record.rate_hz / cells.cycle
    depths_per_node = spacing_mm / record.depth_mm
    keeps_time = record.drive_phase_cycles is not None  # another clock wanders as a beat does
    if keeps_time:
        hum = hum_beside_drive(hum, phasors, drive_hz, node_s, depths_per_node)
    if hum and hum.mains_hz:
        lines_hz = harmful_lines_hz(hum.mains_hz, drive_hz)
        is_slow = beats_slowly(lines_hz * node_s, depths_per_node)
        phasors, share_left = remove_hum(phasors, lines_hz[~is_slow] * node_s, depths_per_node)
        if keeps_time:  # this goes first, as the other fit of a slow line is poor at the ends
            phasors = without_slow_beats(phasors, lines_hz[is_slow], drive_hz, node_s)
        phasors, _ = remove_hum(phasors, lines_hz[is_slow] * node_s, depths_per_node)
    return _Detected(cells, phasors, spacing_mm, hum, share_left)


def _without_slips(
    record: Recording,
    protocol: Protocol,
    track: Track,
    hum: Hum | None,
    plain: _Detected,
    aligned: _Detected,
) -> _Detected | None:
    """Detect again around a drive's slipping edges, or return None if that does not help.

    It adds noise, so it is kept only if it steadies the phase.
    """
    elements = len(plain.phasors)
    skews = record.rate_hz * np.array([channel.skew_s for channel in record.channels[:elements]])
    timing = time_edges(record.volts[:elements], skews, plain.cells, plain.phasors)
    if timing is None:
        return None
    again = _detect(record, protocol, track, _Reference(*timing, SAMPLED_EDGE_DOUBT), hum)
    before, after = (d.phasors / carrier.common_phase(d.phasors) for d in (plain, again))
    if np.mean(after.imag**2) >= np.mean(before.imag**2) / 2:
        return None
    nodes = min(before.shape[1], after.shape[1])
    likeness = np.sum(after.real[:, :nodes] * aligned.phasors.real[:, :nodes])
    return replace(again, phasors=after * math.copysign(1, likeness))


def _from_table(table: PointTable, protocol: Protocol) -> Trace:
    whole = np.isfinite(table.volts).all(axis=0)
    x_mm, first = np.unique(table.x_mm[whole], return_index=True)
    volts: Floats = table.volts[:, whole][:, first]
    shapes = _sharp_shapes(x_mm, table.depth_mm, protocol)
    matrix = np.array(FrontEnd.of(len(protocol.electrode.elements_mm), len(volts)).matrix)
    noise = table_noise(x_mm, volts, None if shapes is None else matrix @ shapes)
    clipped = (0,) * len(volts)
    return Trace(table.depth_mm, table.repeat, 1, volts, noise, clipped, "table", table_x_mm=x_mm)


def _sharp_shapes(x_mm: Floats, depth_mm: float, protocol: Protocol) -> Floats | None:
    """Return the model and its near neighbours, if the points are so sparse that it looks rough."""
    if x_mm.size < 2 or np.median(np.diff(x_mm)) <= depth_mm / 4:
        return None
    elements_mm, near_mm = protocol.electrode.elements_mm, depth_mm / 10
    moves_mm = [(0, 0), (0, near_mm), (-near_mm, 0), (near_mm, 0)]
    return np.array([element_potentials(elements_mm, x_mm + x, depth_mm + z) for x, z in moves_mm])


def _signal_count(recording: Recording) -> int:
    return sum(channel.is_signal for channel in recording.channels)


def _row(recording: Recording, role: str) -> int | None:
    roles = [channel.role for channel in recording.channels]
    return roles.index(role) if role in roles else None


def _find_reference(recording: Recording, elements: int) -> _Reference:
    cycle = recording.rate_hz / recording.drive_hz
    if recording.drive_phase_cycles is not None:
        doubt = 0.0 if cycle >= FEWEST_SAMPLES_FOR_EDGES else None
        return _Reference(cycle, -recording.drive_phase_cycles * cycle, doubt)
    return _from_drive_channel(recording, cycle) or _Reference(
        carrier.find_cycle(recording.volts[:elements], cycle), None
    )


def _from_drive_channel(recording: Recording, nominal_cycle: float) -> _Reference | None:
    """Return the timing from the drive's channel, or None if no channel carries the drive."""
    row = _row(recording, "drive")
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


def _cells(recording: Recording, protocol: Protocol, track: Track, reference: _Reference) -> Cells:
    """Return the spans of whole cycles that were recorded at constant speed."""
    start_s, end_s = track.cruise_s
    low = max(start_s * recording.rate_hz, 0.0)
    high = min(end_s * recording.rate_hz, recording.volts.shape[1])
    cycles = max(1, math.floor(protocol.window_mm / protocol.cycle_mm / NODES_PER_WINDOW))
    zero = low if reference.rising_edge is None else reference.rising_edge
    return cells_within(low, high, zero, reference.cycle, cycles)


def _phasors(recording: Recording, row: int, cells: Cells, reference: _Reference) -> Phasors:
    if cells.count < 2:
        return np.zeros(0, dtype=np.complex128)
    channel = recording.channels[row]
    skew = channel.skew_s * recording.rate_hz
    return lock_in(recording.volts[row], cells, skew, reference.edge_doubt) / channel.gain


def _align(phasors: Phasors, recording: Recording, cells: Cells, reference: _Reference) -> Phasors:
    """Turn the phasors so that the signal is their real part."""
    if reference.rising_edge is None:
        return phasors / carrier.wandering_phase(phasors)
    if reference.drive_row is not None:
        drive = _phasors(recording, reference.drive_row, cells, replace(reference, edge_doubt=None))
        phasors = phasors / carrier.wandering_phase(drive[None])
    return phasors / carrier.common_phase(phasors)


def _current_a(recording: Recording, cells: Cells, reference: _Reference) -> Floats:
    """Return the drive current at each node; nothing without a shunt."""
    row = _row(recording, "shunt")
    if row is None or recording.shunt_ohm is None:
        return np.zeros(0)
    return np.abs(_phasors(recording, row, cells, reference)) / recording.shunt_ohm
