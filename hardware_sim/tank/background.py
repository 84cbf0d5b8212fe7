"""What the elements carry with the drive off: wandering offsets, 1/f noise and mains hum."""

from math import tau

import numpy as np

from hardware_sim.carriage import Floats
from hardware_sim.tank.response import Response
from hardware_sim.tank.truth import Truth

LARGEST_OFFSET_MV = 90
DRIFT_PERIODS_S = np.array([3000.0, 700.0, 150.0, 30.0])
DRIFT_SHARES = np.array([0.65, 0.25, 0.08, 0.02])
HUM_HARMONICS = {1: 1.0, 2: 0.02, 3: 0.15, 5: 0.05, 7: 0.02}
HUM_IMBALANCE = 0.05  # between elements, in size and in radians
HUM_TABLE_POINTS = 2**14
FLICKER_STEP_S = 1e-3
FLICKER_POINTS = 2**16  # the noise repeats after 65.536 s


class Background:
    """The background depends only on the seed and the time, however it is sampled."""

    def __init__(self, truth: Truth, elements: int, traits: np.random.Generator) -> None:
        front_end = Response(1).high_passed(truth.high_pass_hz)

        drawn_mv = traits.uniform(-LARGEST_OFFSET_MV, LARGEST_OFFSET_MV, elements)
        self._steady_v = 1e-3 * np.array(truth.offsets_mv or drawn_mv) * front_end.at(0).real
        self._drift_hz = traits.uniform(0.7, 1.4, (elements, len(DRIFT_SHARES))) / DRIFT_PERIODS_S
        self._drift_v = (
            (1e-3 * truth.offset_drift_mv * DRIFT_SHARES)
            * np.exp(1j * traits.uniform(0, tau, self._drift_hz.shape))
            * np.vectorize(front_end.at)(self._drift_hz)
        )

        self._mains_hz = truth.mains_hz + traits.choice((-1, 1)) * traits.uniform(0.01, 0.04)
        turn = np.arange(HUM_TABLE_POINTS) / HUM_TABLE_POINTS
        self._hum_v = np.zeros((elements, HUM_TABLE_POINTS))
        for order, share in HUM_HARMONICS.items():
            common_v = 1e-6 * truth.hum_uv * share * front_end.at(order * self._mains_hz)
            size, angle = traits.normal(0, HUM_IMBALANCE, (2, elements, 1))
            phase = tau * (order * turn + traits.uniform()) + angle
            self._hum_v += (common_v * (1 + size) * np.exp(1j * phase)).real

        self._flicker_v = None
        if truth.flicker_uv:
            # A stream of its own leaves the seed's other traits as they are without it.
            white = traits.spawn(1)[0].standard_normal((elements, FLICKER_POINTS)).view(complex)
            hz = np.fft.rfftfreq(FLICKER_POINTS, FLICKER_STEP_S)[1:]
            density_v = 1e-6 * truth.flicker_uv / np.sqrt(hz)
            density_v *= hz / np.hypot(hz, truth.high_pass_hz or 0)
            spectrum = white * density_v * np.sqrt(FLICKER_POINTS / FLICKER_STEP_S) / 2
            self._flicker_v = np.fft.irfft(np.pad(spectrum, ((0, 0), (1, 0))))

    def flicker_v(self, times_s: Floats) -> Floats | None:
        """Return the 1/f noise as (elements, times), or None if there is none."""
        if self._flicker_v is None:
            return None
        steps = np.rint(times_s / FLICKER_STEP_S).astype(np.int64)
        return np.asarray(self._flicker_v.take(steps & (FLICKER_POINTS - 1), axis=1))

    def offsets_v(self, times_s: Floats) -> Floats:
        """Return the offsets as (elements, times)."""
        waves = self._drift_v[..., None] * np.exp(1j * tau * self._drift_hz[..., None] * times_s)
        return np.asarray(self._steady_v[:, None] + waves.real.sum(axis=1))

    def hum_v(self, element: int, times_s: Floats) -> Floats:
        steps = (times_s * (self._mains_hz * HUM_TABLE_POINTS)).astype(np.int64)
        return np.asarray(self._hum_v[element].take(steps & (HUM_TABLE_POINTS - 1)))
