"""What the elements' own impedances make of the cables, the drive leads and common mode."""

from math import pi

import numpy as np

from hardware_sim.carriage import Floats
from hardware_sim.tank.loop import admittance
from hardware_sim.tank.setup import TankSetup
from hardware_sim.tank.truth import Truth

# Pick-up follows a lead's voltage. It is tied to the current by the loop's impedance at this
# frequency; the loop is mostly resistors, so the choice matters little.
LOOP_HZ = 100.0
LEAD_V = 2.5  # of the drive at which common_mode_mv is given
FEED_SPAN_MM = 50.0  # feed_through_variation is the change over this distance


class Pickup:
    """Each element is a double layer, which forms a divider with any capacitance on its wire."""

    def __init__(self, setup: TankSetup, truth: Truth, series_ohm: float) -> None:
        inner_mm, outer_mm = np.array(setup.elements_mm, dtype=float).T[:, :, None]
        layer_pf = 1e6 * truth.element_uf_cm2 * pi * (outer_mm**2 - inner_mm**2) / 100
        lead_ohm = 0.5 / abs(admittance(setup, series_ohm).at(LOOP_HZ))
        wire_pf = truth.cable_pf + abs(truth.feed_through_pf)
        self._passed = 1 - wire_pf / (layer_pf + wire_pf)
        self._common_ohm = lead_ohm * 1e-3 * truth.common_mode_mv / LEAD_V
        self._feed_ohm = lead_ohm * truth.feed_through_pf / (layer_pf + wire_pf)
        self._slope_per_mm = truth.feed_through_variation / FEED_SPAN_MM

    def at_inputs_ohm(self, field_ohm: Floats, x_mm: Floats) -> Floats:
        """Return each element's volts per ampere at the far end of its cable."""
        feed_ohm = self._feed_ohm * (1 + self._slope_per_mm * x_mm)
        return np.asarray(self._passed * (field_ohm + self._common_ohm) + feed_ohm)
