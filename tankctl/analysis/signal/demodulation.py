"""One raw record to a trace: signed potentials along x, with their noise."""

import math

import numpy as np

from tankctl.analysis.signal import carrier
from tankctl.analysis.signal.clipping import rail_samples
from tankctl.analysis.signal.detector import Detector, row_of
from tankctl.analysis.signal.noise import node_noise, table_noise
from tankctl.analysis.signal.position import index_flag_mm
from tankctl.analysis.signal.trace import Trace
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats
from tankctl.physics.dipole import element_potentials
from tankctl.physics.front_end import FrontEnd
from tankctl.records.recording import PointTable, Record


def demodulate(record: Record, protocol: Protocol) -> Trace:
    """Turn a record into a trace. One that is too short to hold a node gives a trace with none."""
    if isinstance(record, PointTable):
        return _from_table(record, protocol)
    detector = Detector(record, protocol)
    track, elements, found = detector.track, detector.elements, detector.detect()
    cells, phasors, hum = found.cells, found.phasors, found.hum
    x_mm = track.x_mm(cells.nodes / record.rate_hz)
    if not detector.knows_sign and x_mm.size:
        width_mm = math.hypot(record.depth_mm, protocol.electrode.elements_mm[-1][1] / 2)
        peak_sign = FrontEnd.of(len(protocol.electrode.elements_mm), elements).peak_sign
        phasors = phasors * peak_sign * carrier.upright_sign(x_mm, phasors.real, width_mm)
    phasors = phasors[:, :: track.direction]

    current_a = detector.current_a(cells)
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
        sync_failed=row_of(record, "sync") is not None and track.source != "sync",
        drive_hz=record.rate_hz / cells.cycle,
        hum_v=hum.amplitude_v if hum else None,
        mains_hz=hum.mains_hz if hum else None,
        beat_v=detector.beat_v(found) if x_mm.size else 0.0,
        current_a=float(current_a.mean()) if current_a.size else None,
        current_range_a=(float(current_a.min()), float(current_a.max()))
        if current_a.size
        else None,
        quadrature=phasors.imag.astype(np.float32),
        has_index=row_of(record, "index") is not None,
        index_mm=index_flag_mm(record, track),
    )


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
