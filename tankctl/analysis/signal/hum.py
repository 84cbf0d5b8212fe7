"""Measuring mains hum, and taking what the lock-in lets through out of the nodes."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from tankctl.analysis.signal.lockin import Phasors, Samples
from tankctl.analysis.signal.noise import ORDER, difference_covariance
from tankctl.physics.arrays import Floats
from tankctl.physics.smoothing import interpolate, moving_mean

MAINS_HZ = (50, 60)
BAND_HZ = 1.5
NEAR_HZ = 10.0  # a line further from the drive beats fast enough to be taken out
MEASURED_S = 2.0
LINE_BINS = 2  # the taper spreads a line so far either way
OVER_FLOOR, OVER_SKIRTS = 50, 4  # a line's power over the median bin's, and over a skirt's
SKIRTS_HZ = 25  # from further off, the other side could hold the second harmonic of the hum
CLEAR_POWER = 4  # a line is removed once it has this many times the power that noise would give it
CLEAR_BEAT = 2.5  # times the noise of a point, which is all that is out of phase without a beat
# In cycles for each depth's worth of travel. A profile's spectrum falls as exp(−k·depth).
PROFILE_BAND = 12 / (2 * math.pi)
FEWEST_NODES = 20
SLOWEST_LINE = 0.06  # in cycles for each node; differences of neighbours hardly see a slower one
FEWEST_BEATS = 3  # in a traverse; with fewer, a slow line would take up part of the profile
STRETCH_NODES = 150  # the hum's amplitude and phase may bend once in so many
SEAM_NODES = 8  # a fit is at its worst at its ends, so stretches overlap by this on either side


@dataclass(frozen=True)
class Hum:
    amplitude_v: float  # of the fundamental, on the worst element; zero if there is only noise
    mains_hz: float | None  # None where no line stands clear of the noise


def measure_hum(rows: Samples, gains: Floats, rate_hz: float, drive_hz: float) -> Hum | None:
    """Measure the hum, or return None if the recording is too short or too slow to show it."""
    size = min(rows.shape[1], round(MEASURED_S * rate_hz))
    if size < 0.25 * rate_hz or rate_hz < 2.5 * max(MAINS_HZ):
        return None
    first = _hum_in(rows[:, :size], gains, rate_hz, drive_hz)
    if first is None or first.amplitude_v or size == rows.shape[1]:
        return first
    # A scan that begins near its peak buries a line under that peak's skirts.
    return _hum_in(rows[:, -size:], gains, rate_hz, drive_hz)


def _hum_in(rows: Samples, gains: Floats, rate_hz: float, drive_hz: float) -> Hum | None:
    size = rows.shape[1]
    taper = _taper(size)
    stretch = (rows - rows.mean(axis=1, keepdims=True)) * taper
    bin_hz = rate_hz / size
    spectrum = fft.rfft(stretch)[:, : math.ceil(2 * max(MAINS_HZ) / bin_hz)] / gains[:, None]
    power = 4 * np.abs(spectrum) ** 2 / (size * taper @ taper)  # a line's sums to amplitude²
    lines = [
        _line_near(nominal_hz, power, bin_hz, drive_hz)
        for nominal_hz in MAINS_HZ
        # Otherwise it is hidden under an odd harmonic of the drive.
        if abs(nominal_hz % (2 * drive_hz) - drive_hz) >= BAND_HZ + LINE_BINS * bin_hz
    ]
    return max(lines, key=lambda line: line.amplitude_v, default=None)


def _line_near(nominal_hz: float, power: Floats, bin_hz: float, drive_hz: float) -> Hum:
    """Find the strongest line near one mains frequency, in spectra that have a row each."""
    hz = bin_hz * np.arange(power.shape[1])
    bins = np.flatnonzero(np.abs(hz - nominal_hz) <= BAND_HZ + bin_hz / 2)
    lobes = bins[:, None] + np.arange(-LINE_BINS, LINE_BINS + 1)
    totals = power[:, lobes].sum(axis=2)
    is_line = totals > OVER_FLOOR * np.median(power[:, np.abs(hz - nominal_hz) < 20], 1)[:, None]
    is_line &= power[:, lobes].argmax(axis=2) == LINE_BINS  # a peak, and not the drive's flank
    # The profile gives the drive's harmonics skirts, which are alike on both sides. Hum is not.
    harmonic_hz = drive_hz * (2 * (nominal_hz // (2 * drive_hz)) + 1)
    if abs(harmonic_hz - nominal_hz) < SKIRTS_HZ:
        mirrored = np.rint(2 * harmonic_hz / bin_hz - lobes).astype(np.intp)
        is_line &= totals > OVER_SKIRTS * power.take(mirrored, axis=1, mode="clip").sum(axis=2)
    if not is_line.any():
        return Hum(0.0, None)
    row, at = np.unravel_index(np.argmax(totals * is_line), totals.shape)
    # This is exact under a Hann taper, and leaves out the outer bins, which the drive may reach.
    below, top, above = np.sqrt(power[row, bins[at] - 1 : bins[at] + 2])
    line_hz = float(bin_hz * (bins[at] + 2 * (above - below) / (below + 2 * top + above)))
    return Hum(math.sqrt(totals[row, at]), line_hz if abs(line_hz - nominal_hz) < BAND_HZ else None)


@lru_cache(maxsize=4)
def _taper(size: int) -> Samples:
    return np.hanning(size).astype(np.float32)


def harmful_lines_hz(mains_hz: float, drive_hz: float) -> Floats:
    """Return the hum's strongest harmonics, and those around the drive. Odd ones are stronger."""
    below = math.floor(drive_hz / mains_hz)
    odd_below = below - 1 + below % 2
    orders = {1, 2, 3, below, below + 1, odd_below, odd_below + 2} - {-1, 0}
    return mains_hz * np.array(sorted(orders), dtype=np.float64)


def may_beat(hum: Hum | None, drive_hz: float) -> bool:
    """Tell whether a line of the mains is near the drive, or may be buried under it."""
    if hum is None:
        return True
    lines_hz = harmful_lines_hz(hum.mains_hz, drive_hz) if hum.mains_hz else np.array(MAINS_HZ)
    return bool(np.abs(lines_hz - drive_hz).min() < NEAR_HZ)


def remove_hum(
    nodes: Phasors, trust: Floats, lines_per_node: Floats, depths_per_node: float
) -> tuple[Phasors, float]:
    """Subtract the hum's lines from the nodes, apart from any inside the profile's own band.

    Also returns the share of the noise's power that `noise.py` will still find afterwards.
    """
    aliases = alias(lines_per_node)
    return _without_lines(nodes, trust, aliases[aliases > PROFILE_BAND * depths_per_node].tolist())


def alias(lines_per_node: Floats) -> Floats:
    """Return how fast each line beats in the nodes, in cycles for each."""
    return np.asarray(np.abs((lines_per_node + 0.5) % 1 - 0.5))


def _without_lines(nodes: Phasors, trust: Floats, aliases: list[float]) -> tuple[Phasors, float]:
    """Fit the fast lines to the nodes, and the slow ones to means of two, where they are faster."""
    cleaned, share_left = _without_fast_lines(
        nodes, trust, [a for a in aliases if a > SLOWEST_LINE]
    )
    count, pairs = nodes.shape[-1], nodes.shape[-1] // 2
    if slow := [2 * a for a in aliases if a <= SLOWEST_LINE and a * count >= FEWEST_BEATS]:
        means = cleaned[:, : 2 * pairs].reshape(-1, pairs, 2).mean(axis=2)
        hum = means - _without_lines(means, trust[: 2 * pairs].reshape(-1, 2).min(axis=1), slow)[0]
        hum[:, 1:-1] -= np.diff(hum, 2) / 32  # a mean of two flattens a wave by this much
        places = np.arange(count, dtype=np.float64)
        cleaned = cleaned - interpolate(places[: 2 * pairs : 2] + 0.5, hum, places)
    return cleaned, share_left


def _without_fast_lines(
    nodes: Phasors, trust: Floats, aliases: list[float]
) -> tuple[Phasors, float]:
    count = nodes.shape[-1]
    size = min(count, STRETCH_NODES)
    if not aliases or size < FEWEST_NODES:
        return nodes, 1.0
    steady, cleaned = _LineFit(aliases, np.ones(size)), nodes.copy()
    to_signal = np.exp(-0.5j * np.angle(np.sum((nodes * trust) ** 2, axis=-1, keepdims=True)))
    for start in (*range(0, count - size, size - 2 * SEAM_NODES), count - size):
        span, skip = slice(start, start + size), SEAM_NODES if start else 0
        fit = steady if trust[span].min() == 1 else _LineFit(aliases, trust[span])
        without_hum = nodes[..., span] - fit.hum(nodes[..., span], to_signal)
        cleaned[..., start + skip : span.stop] = without_hum[..., skip:]
    return cleaned, steady.share_left()


class _LineFit:
    """This fits lines to one stretch's differences, in which the smooth profile has vanished."""

    def __init__(self, aliases: list[float], trust: Floats) -> None:
        self.trust, size = trust, len(trust)
        angles = 2 * math.pi * np.outer(np.arange(size), aliases)
        envelopes = np.vander(np.linspace(-1, 1, size), 1 + size // 60)
        waves = np.hstack([np.cos(angles), np.sin(angles)])
        self.tones = (waves[:, :, None] * envelopes[:, None, :]).reshape(size, -1)
        self.rough_tones = np.diff(self.tones, ORDER, axis=0)
        calm = difference_covariance(size - ORDER)
        of_bursts = np.diff(np.diff(np.diag(trust**-2 - 1), ORDER), ORDER, axis=0)
        self.covariance = calm + of_bursts
        self.solver = _weighted_solver(self.rough_tones, self.covariance, min(aliases))
        groups = _overlapping(aliases, (envelopes.shape[1] + 1) / size)
        self.of_line = np.tile(np.repeat(groups, envelopes.shape[1], axis=1), 2)
        # Differences barely see a slow line, so fitting one that is not there would only add noise.
        overlaps = (self.tones.T * trust**2) @ self.tones
        spread = overlaps * (self.solver @ self.covariance @ self.solver.T)
        self.noise_gains = np.einsum("li,ij,lj->l", self.of_line, spread, self.of_line) / calm[0, 0]

    def hum(self, nodes: Phasors, to_signal: Phasors) -> Phasors:
        """Return the sum of the lines that stand clear of the noise, and show out of phase too."""
        rough = np.diff(nodes, ORDER)
        sizes = rough @ self.solver.T
        noise = np.median(np.abs(rough - sizes @ self.rough_tones.T) ** 2, axis=-1) / math.log(2)
        lines = (sizes[:, None] * self.of_line) @ self.tones.T
        least_power = CLEAR_POWER * noise.sum() * self.noise_gains
        is_real = np.sum(np.abs(lines * self.trust) ** 2, axis=(0, 2)) > least_power
        turn = to_signal * self.trust
        is_real &= _is_there((turn * nodes).imag, (turn[:, None] * lines).imag)
        return np.asarray(lines[:, is_real].sum(axis=1))

    def share_left(self) -> float:
        left = np.eye(len(self.covariance)) - self.rough_tones @ self.solver
        return float(np.sum((left @ self.covariance) * left) / np.trace(self.covariance))


def _weighted_solver(rough_tones: Floats, covariance: Floats, slowest_alias: float) -> Floats:
    """Return the matrix that turns differences into the sizes of the tones.

    Differences stress fast noise and slight the end nodes, so a plain fit to them adds noise,
    most of all at a stretch's ends. The weights undo that, down to the slowest line.
    """
    floor = (2 * math.sin(math.pi * slowest_alias)) ** (2 * ORDER)
    whitener = np.linalg.inv(np.linalg.cholesky(covariance + floor * np.eye(len(covariance))))
    return np.asarray(np.linalg.pinv(whitener @ rough_tones, rcond=1e-3) @ whitener)


def _is_there(out_of_phase: Floats, lines: Floats) -> NDArray[np.bool_]:
    """Tell for each fitted line whether the nodes are calmer without it, where no profile shows.

    A slow line that noise has made up is far larger than that noise, and would spoil the profile.
    """
    own = np.diff(lines)  # (elements, lines, nodes)
    left = np.diff(out_of_phase)[:, None] - own.sum(axis=1, keepdims=True)
    return np.asarray(np.sum((left + own) ** 2 - left**2, axis=(0, 2)) > 0)


def beat_left_v(nodes: Phasors, nodes_per_point: float) -> float:
    """Return the rms of what still beats with the drive in a profile's points, noise included.

    It is measured out of phase, where the tank's own field does not show, on the worst channel.
    """
    if nodes.shape[1] < FEWEST_NODES:
        return 0.0
    points = moving_mean(nodes, max(round(nodes_per_point), 1))
    along = np.vander(np.linspace(-1, 1, points.shape[1]), 2)
    worst_v = 0.0
    for row in points:
        # A little of the profile leaks out of phase, and pick-up from the leads adds a line.
        leaks = np.column_stack([along, row.real])
        left = row.imag - leaks @ np.linalg.lstsq(leaks, row.imag)[0]
        # A sharp peak leaks more, and the fit would spread a burst along the whole traverse.
        usual_v = np.median(np.abs([left, row.imag - np.median(row.imag)]), axis=1).min()
        worst_v = max(worst_v, 1.5 * float(usual_v))
    return worst_v


def _overlapping(aliases: list[float], resolution: float) -> Floats:
    """Return a row of ones and zeros for each group of lines that a stretch cannot tell apart."""
    # Their fitted sizes are large and cancel, so they must be kept or removed together.
    order = np.argsort(aliases)
    groups = np.empty(len(aliases), dtype=np.intp)
    groups[order] = np.append(0, np.cumsum(np.diff(np.sort(aliases)) > resolution))
    return np.eye(groups.max() + 1)[:, groups]
