"""Finding and taking out hum that beats so slowly with the drive that it is shaped like a profile.

A profile keeps its phase, whereas hum turns once in each beat. So the hum is fitted out of phase,
where the profile hardly shows, and what it adds in phase follows from the way that it turns.
All of this needs a drive that keeps time with the samples.
"""

import math

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from scipy import fft

from tankctl.analysis.signal.carrier import common_phase
from tankctl.analysis.signal.hum import (
    BAND_HZ,
    CLEAR_POWER,
    FEWEST_BEATS,
    FEWEST_NODES,
    MAINS_HZ,
    OVER_FLOOR,
    PROFILE_BAND,
    SLOWEST_LINE,
    Hum,
    alias,
)
from tankctl.analysis.signal.lockin import SQUARE_WAVE, Phasors
from tankctl.analysis.signal.noise import MOST_LEAK
from tankctl.physics.arrays import Floats

FEWEST_BEATS_IN_BAND = 6  # with fewer in a traverse, how much is fitted depends on the hum's phase
STEADY_S = 3.0  # the hum's amplitude and phase may bend once in this time
NEARBY_WAVES = 8  # on each side of the line; they show what else is out of phase
RIVAL_SHARE = 0.1  # a line this much weaker than another does not confuse it
NOTABLE_LEAK = 0.3  # of all that is out of phase
PASSES = 3  # strong hum is in the shapes that leak too, so one fit finds only most of it
MAINS_ERROR_HZ = 0.4  # the most that the mains is sought off its nominal frequency


def hum_beside_drive(
    measured: Hum | None,
    nodes: Phasors,
    trust: Floats,
    drive_hz: float,
    node_s: float,
    depths_per_node: float,
    planned_nodes: float,
) -> Hum | None:
    """Measure the hum afresh where the profile can have buried it in the samples' spectrum."""
    count, mains_hz = nodes.shape[1], np.array(MAINS_HZ, dtype=np.float64)
    buried_hz = PROFILE_BAND * depths_per_node / node_s
    if not (measured and measured.mains_hz):  # the drive's own line hides a little more
        buried_hz += 2 * BAND_HZ
    is_near = np.abs(mains_hz - drive_hz) < min(buried_hz, 0.5 / node_s)
    beats_enough = _distinct_beats(mains_hz, drive_hz, node_s, planned_nodes) >= FEWEST_BEATS
    mains_hz = mains_hz[is_near & beats_enough]
    if not mains_hz.size:
        return measured
    size, taper = fft.next_fast_len(16 * count), np.hanning(count)
    stray = _out_of_phase(nodes, trust)[0] * 2 * taper / (taper @ trust)
    spectrum_v, beats_hz = np.abs(fft.rfft(stray, size)).max(axis=0), fft.rfftfreq(size, node_s)
    peaks = 1 + np.flatnonzero(np.diff(np.sign(np.diff(spectrum_v))) < 0)
    peaks = peaks[spectrum_v[peaks] ** 2 > OVER_FLOOR * np.median(spectrum_v) ** 2]
    passed = abs(SQUARE_WAVE) / 2 * np.sinc(beats_hz * node_s) ** 2
    # A line far weaker than one in the samples is not the mains, but an alias of a harmonic.
    best, least_v = measured, measured.amplitude_v / 2 if measured else 0.0
    for nominal_hz in mains_hz:
        lines_hz = drive_hz + np.copysign(beats_hz, nominal_hz - drive_hz)
        for at in peaks[np.abs(lines_hz[peaks] - nominal_hz) <= MAINS_ERROR_HZ]:
            if (amplitude_v := float(spectrum_v[at] / passed[at])) > least_v:
                best, least_v = Hum(amplitude_v, float(lines_hz[at])), amplitude_v
    return best


def beats_slowly(lines_per_node: Floats, depths_per_node: float) -> NDArray[np.bool_]:
    """Tell which lines `remove_hum` must leave in, or finds only when they are strong."""
    return alias(lines_per_node) <= max(PROFILE_BAND * depths_per_node, SLOWEST_LINE)


def without_slow_beats(
    nodes: Phasors,
    trust: Floats,
    lines_hz: Floats,
    drive_hz: float,
    node_s: float,
    planned_nodes: float,
) -> Phasors:
    """Subtract each of these lines that stands clear. Any fast ones must be out already."""
    count = nodes.shape[1]
    planned_beats = _distinct_beats(lines_hz, drive_hz, node_s, planned_nodes)
    for line_hz in lines_hz[planned_beats >= FEWEST_BEATS_IN_BAND]:
        beats = count * float(alias(line_hz * node_s))
        bends = 1 + int(min(beats / 8, count * node_s / STEADY_S))
        waves = _waves(line_hz * node_s, drive_hz * node_s, count, bends)
        for _ in range(PASSES):
            if (hum := _fitted(nodes, trust, waves, beats)) is None:
                break
            nodes = nodes - hum
    return nodes


def _distinct_beats(lines_hz: Floats, drive_hz: float, node_s: float, count: float) -> Floats:
    """Return how often each line beats in a traverse, or zero if it cannot be told from another."""
    beats = count * alias(np.round(lines_hz) * node_s)  # rounded, so that all repeats decide alike
    # The higher a harmonic is, the weaker it usually is.
    likely = np.sinc((lines_hz - drive_hz) * node_s) ** 2 / lines_hz
    # Two lines that beat alike may turn opposite ways, and then their sum tells nothing.
    rivals = (np.abs(beats - beats[:, None]) < 2) & (likely >= RIVAL_SHARE * likely[:, None])
    return np.where((rivals.sum(axis=1) == 1) & (count >= FEWEST_NODES), beats, 0)


def _waves(line_per_node: float, drive_per_node: float, count: int, bends: int) -> Phasors:
    """Return what the lock-in makes of a line of any phase and envelope, as (nodes, waves)."""
    turning = np.exp(2j * math.pi * line_per_node * np.arange(count))[:, None]
    turning = turning * legvander(np.linspace(-1, 1, count), bends)
    turning = np.hstack([turning, 1j * turning])
    # The sum of the two frequencies gets through too, and turns the other way.
    image = ((line_per_node - drive_per_node) / (line_per_node + drive_per_node)) ** 2
    return np.asarray(1j * (turning + image * turning.conj()), dtype=np.complex128)


def _out_of_phase(nodes: Phasors, trust: Floats) -> tuple[Floats, Floats]:
    """Return what is out of phase but does not leak from the signal, and the shapes that do."""
    aligned = nodes * trust / common_phase(nodes * trust)
    # Delays and loading put a mix of the profiles out of phase, and the leads' pick-up adds a line.
    leaks = np.linalg.qr(legvander(np.linspace(-1, 1, nodes.shape[1]), 1) * trust[:, None]).Q
    real, stray = (part - part @ leaks @ leaks.T for part in (aligned.real, aligned.imag))
    _, sizes, shapes = np.linalg.svd(real, full_matrices=False)
    for size, shape in zip(sizes, shapes, strict=True):
        # A mix that is too faint to leak much of what is left may be the hum itself.
        if MOST_LEAK * size > NOTABLE_LEAK * np.linalg.norm(stray):
            stray, leaks = stray - np.outer(stray @ shape, shape), np.column_stack([leaks, shape])
    return stray, leaks


def _fitted(nodes: Phasors, trust: Floats, waves: Phasors, beats: float) -> Phasors | None:
    """Return the mix of the waves that each channel shows out of phase, if it stands clear."""
    stray, leaks = _out_of_phase(nodes, trust)
    seen = (waves / common_phase(nodes * trust)).imag * trust[:, None]
    shapes, sizes, mixes = np.linalg.svd(seen - leaks @ (leaks.T @ seen), full_matrices=False)
    found = stray @ shapes
    # The floor is measured beside the line, so it includes any smooth leak that was not foreseen.
    left = fft.dct(stray - found @ shapes.T, norm="ortho") ** 2
    taken = np.sum(fft.dct(np.hstack([leaks, shapes]), norm="ortho", axis=0) ** 2, axis=1)
    nearby = np.abs(np.arange(len(waves)) - 2 * beats) <= NEARBY_WAVES + len(sizes) / 2
    floor = left[:, nearby].sum() / np.sum(1 - taken[nearby])
    power = np.sum(found**2)
    if not power > CLEAR_POWER * floor * len(sizes):
        return None
    # Each shape counts as far as the hum in it outweighs the noise.
    hum = (power - floor * len(sizes)) / np.sum(sizes**2)
    return np.asarray((found * hum * sizes / (hum * sizes**2 + floor)) @ mixes @ waves.T)
