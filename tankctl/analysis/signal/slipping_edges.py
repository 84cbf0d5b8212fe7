"""Timing the edges of a drive whose clock slips past the sampler's.

A sampled edge moves in steps of a whole sample, so the detected phase is a staircase, and the
amplitude dips or jumps at each step: by 5 % or more at ten samples a cycle.
"""

import math

import numpy as np
from scipy import optimize

from tankctl.analysis.signal.lockin import Cells, Phasors, Samples
from tankctl.physics.arrays import Floats

FEWEST_SAMPLES_PER_CYCLE = 9.5  # leaves three between two edges
MOST_SAMPLES_PER_CYCLE = 64  # with more, the steps are too small to matter
CLEAR_OF_NOISE = 15
FEWEST_NODES = 20
# A slip moves the phase by a sample. Less is only skewed channels taking turns to be the strongest.
LEAST_STEP_SAMPLES = 0.5


def time_edges(
    rows: Samples, skews: Floats, cells: Cells, phasors: Phasors, trust: Floats
) -> tuple[float, float] | None:
    """Return the cycle and the place of an edge, in samples, or None if noise hides the phase.

    Each row was sampled its own number of `skews` late.
    """
    suitable = FEWEST_SAMPLES_PER_CYCLE <= cells.cycle <= MOST_SAMPLES_PER_CYCLE
    if not suitable or phasors.shape[1] < FEWEST_NODES:
        return None
    squared = np.sum((phasors * trust) ** 2, axis=0)
    noise = np.median(np.abs(np.diff(phasors, 2)))
    clear = np.abs(squared) > (CLEAR_OF_NOISE * noise) ** 2
    if clear.sum() < FEWEST_NODES:
        return None
    places = cells.nodes[clear] - cells.first
    early = np.unwrap(np.angle(squared[clear])) / (4 * math.pi) * cells.cycle
    steady = (cells.cycle / round(cells.cycle) - 1) * places  # if a cycle is whole samples long
    if np.ptp(early - steady) < LEAST_STEP_SAMPLES:
        early = steady
    # The true clock is the line that the staircase strays least from; least squares would tilt it.
    most = 4 / np.ptp(places)
    slope = optimize.minimize_scalar(
        lambda slope: np.ptp(early - slope * places),
        bounds=(-most, most),
        options={"xatol": 1e-4 * most},
    ).x
    strays = early - slope * places
    # The fundamental leads or lags the edges by a constant, which the largest jumps show.
    between = np.arange(rows.shape[1] - 1) + 0.5 - cells.first
    turns = (between + np.interp(between, places, early)) / cells.cycle
    jumps = np.exp(4j * math.pi * skews / cells.cycle) @ np.diff(rows).astype(np.float64) ** 2
    jumps *= np.interp(between, cells.nodes - cells.first, trust**2)
    delay = np.angle(jumps @ np.exp(4j * math.pi * turns)) / (4 * math.pi) * cells.cycle
    edge = (delay - (strays.max() + strays.min()) / 2) / (1 + slope)
    return float(cells.cycle / (1 + slope)), float(cells.first + edge)


def without_staircase(phasors: Phasors, cycle: float) -> Phasors:
    """Take from aligned nodes what slips put out of phase: a small turn that all channels share."""
    real, stray, most_rad = phasors.real, phasors.imag, 2 * math.pi / cycle
    turns = np.sum(real * stray, axis=0) / np.sum(real**2, axis=0).clip(1e-300)
    return np.asarray(phasors - 1j * turns.clip(-most_rad, most_rad) * real, dtype=np.complex128)
