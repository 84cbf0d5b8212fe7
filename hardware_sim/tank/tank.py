"""The tank as the electrode's channels see it, with the scenario's truth applied."""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from hardware_sim.carriage import Carriage, Floats
from hardware_sim.tank.background import Background
from hardware_sim.tank.field import Field
from hardware_sim.tank.pickup import Pickup
from hardware_sim.tank.scan_line import ScanLine
from hardware_sim.tank.setup import TankSetup
from hardware_sim.tank.truth import Truth

# The field is worked out this often and interpolated: 18 µm of a scan at 18 mm/s.
KNOT_S = 1e-3
KNOTS_PER_SLOW_KNOT = 100  # the offsets
USUAL_SERIES_OHM = 2000.0


@dataclass(frozen=True)
class Stretch:
    """A stretch holds the slowly changing part of each channel for some time, a row each."""

    knots_s: Floats
    transfer_ohm: Floats
    offsets_v: Floats


class Tank:
    """The tank turns the dipole's current into the voltage on each channel."""

    def __init__(
        self,
        setup: TankSetup,
        truth: Truth,
        carriage: Carriage,
        traits: np.random.Generator,
        series_ohm: float = USUAL_SERIES_OHM,
        sums: list[dict[int, int]] | None = None,
    ) -> None:
        """`sums` gives each channel's weights by element, where a preamplifier combines them."""
        elements = len(setup.elements_mm)
        sums = sums or [{element: 1} for element in range(elements)]
        if misfit := truth.misfit(elements, setup.radius_mm, len(sums)):
            raise ValueError(misfit)
        self._truth = truth
        self._carriage = carriage
        self._field = Field(setup, truth)
        self._scan_line = ScanLine(self._field)
        self._pickup = Pickup(truth.as_built(setup), truth, series_ohm)
        self._background = Background(truth, elements, traits)
        self._weights = np.zeros((len(sums), elements))
        for channel, output in enumerate(truth.wiring or range(len(sums))):
            self._weights[channel, list(sums[output])] = list(sums[output].values())
        self._weights *= np.reshape(truth.gains or 1.0, (-1, 1))

    def transfer_ohm(self, x_mm: Floats, stage_depth_mm: float, time_s: float) -> Floats:
        """Return each channel's volts per ampere of drive, at these places."""
        times_s = np.full(len(x_mm), time_s)
        depth_mm = self._true_depth_mm(np.full(len(x_mm), stage_depth_mm), times_s)
        field_ohm = self._field.near(x_mm, depth_mm) + self._field.far(x_mm, depth_mm)
        return self._at_inputs_ohm(field_ohm, x_mm, times_s)

    def stretch(self, from_s: float, to_s: float) -> Stretch:
        knots_s: Floats = np.arange(floor(from_s / KNOT_S), ceil(to_s / KNOT_S) + 1.0) * KNOT_S
        x_mm = self._carriage.electrode_x_mm(knots_s)
        depth_mm = self._true_depth_mm(self._carriage.dipole_depth_mm(knots_s), knots_s)
        slow_s = np.append(knots_s[:-1:KNOTS_PER_SLOW_KNOT], knots_s[-1])
        offsets_v = np.array(
            [np.interp(knots_s, slow_s, row) for row in self._background.offsets_v(slow_s)]
        )
        if (flicker_v := self._background.flicker_v(knots_s)) is not None:
            offsets_v += flicker_v
        transfer_ohm = self._at_inputs_ohm(self._scan_line.field_ohm(x_mm, depth_mm), x_mm, knots_s)
        return Stretch(knots_s, transfer_ohm, self._on_channels(offsets_v))

    def channel_v(
        self, channel: int, stretch: Stretch, times_s: Floats, current_a: Floats
    ) -> Floats:
        # As one complex number, the two need only one search of the knots.
        at_knots = stretch.transfer_ohm[channel] + 1j * stretch.offsets_v[channel]
        both = np.interp(times_s, stretch.knots_s, at_knots)
        volts = both.real * current_a + both.imag
        for element in np.flatnonzero(self._weights[channel]).tolist():
            volts += self._weights[channel, element] * self._background.hum_v(element, times_s)
        return np.asarray(volts)

    def _true_depth_mm(self, stage_depth_mm: Floats, times_s: Floats) -> Floats:
        drift_mm = self._truth.depth_drift_mm_min * times_s / 60
        return stage_depth_mm + self._truth.depth_error_mm + drift_mm

    def _at_inputs_ohm(self, field_ohm: Floats, x_mm: Floats, times_s: Floats) -> Floats:
        strength = np.maximum(1 + self._truth.signal_drift_percent_min / 100 * times_s / 60, 0)
        sign = -1 if self._truth.drive_reversed else 1
        return self._on_channels(self._pickup.at_inputs_ohm(field_ohm * (sign * strength), x_mm))

    def _on_channels(self, by_element: Floats) -> Floats:
        return np.asarray(self._weights @ by_element)
