"""Synchronous detection: a channel's samples to the phasor of the drive's fundamental.

Each node is a mean under a triangle whose sides are whole cycles long. Such a window has a double
zero at every harmonic of the drive, so it rejects an offset, its drift and the wave's overtones.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tankctl.physics.arrays import Floats

Phasors = NDArray[np.complex128]
Samples = NDArray[np.float32]

SQUARE_WAVE = 1j * math.pi / 2  # mean of v·exp(−iθ) to the amplitude of a square wave rising at 0
STENCIL = np.arange(3)[:, None]  # the samples on each side of an edge that its correction uses
SETTLING_SAMPLES = 0.25


@dataclass(frozen=True)
class Cells:
    """Cells are spans of whole cycles, counted in samples. There is a node wherever two meet."""

    first: float  # where the first begins, and the reference's phase is zero
    cycle: float
    cycles: int  # in each cell
    count: int

    @property
    def length(self) -> float:
        return self.cycle * self.cycles

    @property
    def nodes(self) -> Floats:
        return self.first + self.length * np.arange(1, self.count, dtype=np.float64)


def cells_within(low: float, high: float, zero: float, cycle: float, cycles: int = 1) -> Cells:
    """Return as many cells as fit from `low` to `high`, starting whole cycles from `zero`."""
    first = low + (zero - low) % cycle
    return Cells(first, cycle, cycles, max(0, math.floor((high - first) / (cycle * cycles))))


def lock_in(
    samples: Samples, cells: Cells, skew: float = 0.0, edge_doubt: float | None = None
) -> Phasors:
    """Detect the drive's fundamental at each node, in samples that were taken `skew` samples late.

    Give `edge_doubt` where the drive's edges fall on the cells' ends, to within that share of a
    sample.
    """
    bounds: Floats = cells.first - skew + cells.length * np.arange(cells.count + 1)
    starts = np.ceil(bounds).astype(np.intp)
    width = math.ceil(cells.length) + 1
    padded = np.pad(samples, (max(0, -starts[0]), width), mode="edge")
    rows = sliding_window_view(padded, width)[starts[:-1] + max(0, -starts[0])].astype(np.float64)
    offset_v = rows[0].mean()
    rows -= offset_v
    lengths = np.diff(starts)
    rows[:, -3:] *= np.arange(width - 3, width) < lengths[:, None]

    steps = np.arange(width)
    turn = np.exp(-2j * math.pi * steps / cells.cycle)
    table = np.stack([turn, turn * steps, np.ones(width), steps], axis=1)
    late = np.ceil(bounds[:-1]) - bounds[:-1]
    mixed, level = _node_means((rows @ table.view(np.float64)).view(np.complex128), late, cells)
    # Where a cycle is not a whole number of samples, a constant leaks through a little.
    leak, unity = _node_means(np.cumsum(table, axis=0)[lengths - 1], late, cells)
    mixed = mixed - leak * level / unity
    if edge_doubt is not None:
        mixed += _edge_terms(samples, cells, skew, edge_doubt)
    return np.asarray(SQUARE_WAVE * mixed / unity, dtype=np.complex128)


def _node_means(sums: Phasors, late: Floats, cells: Cells) -> tuple[Phasors, Phasors]:
    """Turn each cell's sums and first moments, mixed and plain, into means under the triangles."""
    whole = sums[:, 0::2]
    rising = (sums[:, 1::2] + late[:, None] * whole) / cells.length
    falling = whole - rising
    turns = np.exp(-2j * math.pi * late / cells.cycle)
    for part in (rising, falling):
        part[:, 0] *= turns
    means = (rising[:-1] + falling[1:]) / cells.length
    return means[:, 0], means[:, 1]


def _edge_terms(samples: Samples, cells: Cells, skew: float, doubt: float) -> Phasors:
    """Return what a plain sum misses at the drive's edges.

    The wave jumps there and then decays, so a sum depends on when each channel is sampled: by a
    percent or more for each slot of the multiplexer, which no turn of phase undoes. Each side is
    instead integrated right up to the edge, and samples that may catch the step are left out.
    """
    per_cell = 2 * cells.cycles
    edges: Floats = cells.first - skew + cells.cycle / 2 * np.arange(per_cell * cells.count)
    before = np.ceil(edges - doubt - 1e-6).astype(np.intp) - 1
    after = np.ceil(edges + doubt + SETTLING_SAMPLES).astype(np.intp)
    turn = 2j * math.pi / cells.cycle

    def taken(places: NDArray[np.intp]) -> Floats:
        return samples.take(places, mode="clip").astype(np.float64)

    terms = _end_term(taken(after + STENCIL), after - edges, turn)
    terms += _end_term(taken(before - STENCIL), edges - before, -turn)
    for blanked in (before + 1, before + 2):
        if (is_blanked := blanked < after).any():
            terms -= is_blanked * taken(blanked) * np.exp(-turn * (blanked - edges))
    terms[1::2] *= -1  # falling edges are half a turn on
    rising = np.arange(per_cell) / per_cell
    by_cell = terms.reshape(-1, per_cell) / cells.length
    return np.asarray(by_cell[:-1] @ rising + by_cell[1:] @ (1 - rising), dtype=np.complex128)


def _end_term(values: Floats, gap: Floats, turn: complex) -> Phasors:
    """Return the integral of v·exp(−turn·t) from the edge, less its sum from the first sample.

    v is the parabola through three `values`, the first of them `gap` samples from the edge.
    """
    slope, bend = values[1] - values[0], values[2] - 2 * values[1] + values[0]
    slope_at_edge = slope - bend * (gap + 0.5)
    at_edge = values[0] - gap * slope + bend * gap * (gap + 1) / 2
    integral = (at_edge + (slope_at_edge + bend / turn) / turn) / turn
    ratio = 1 / np.expm1(turn)  # Newton's differences sum as a geometric series
    series = (values[0] + (slope + bend * ratio) * ratio) * (1 + ratio)
    return np.asarray(integral - series * np.exp(-turn * gap), dtype=np.complex128)
