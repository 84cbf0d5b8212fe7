"""A board that leans gives the field that a model in three dimensions does."""

from dataclasses import replace

import numpy as np
import pytest

from hardware_sim.tank.field import Field
from hardware_sim.tank.truth import BARE_BENCH, Truth
from tests.hardware_sim.daq.bench import SETUP
from tests.hardware_sim.tank.panels import PanelledBoard

X_MM = np.linspace(-30, 30, 61)


def skew(profile):
    """Return the part that is odd in x, as a share of the height."""
    return (profile - profile[::-1]) / 2 / np.ptp(profile)


@pytest.mark.parametrize(("radius_mm", "depth_mm"), [(3, 5), (7.5, 3), (10, 5), (10, 15)])
def test_a_tilt_skews_the_profile_as_it_does_in_three_dimensions(radius_mm, depth_mm):
    truth = Truth(**BARE_BENCH | {"board_radius_mm": radius_mm, "tilt_deg": 3})
    field = Field(replace(SETUP, elements_mm=((0, 0.05),)), truth)
    found = skew(field.near(X_MM, np.full(len(X_MM), depth_mm))[0])
    expected = skew(PanelledBoard(radius_mm).surface(depth_mm, 3, X_MM))
    assert found == pytest.approx(expected, abs=0.08 * expected.max())
