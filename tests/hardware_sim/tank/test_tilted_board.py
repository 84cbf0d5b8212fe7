"""A board that leans gives the field that a model in three dimensions does."""

from dataclasses import replace

import numpy as np
import pytest

from hardware_sim.tank.dip import diverted_current
from hardware_sim.tank.field import Field
from hardware_sim.tank.truth import BARE_BENCH, Truth
from tests.hardware_sim.daq.bench import SETUP
from tests.hardware_sim.tank.panels import PanelledBoard, skew

X_MM = np.linspace(-30, 30, 61)


@pytest.mark.parametrize(("radius_mm", "depth_mm"), [(3, 5), (7.5, 3), (10, 5), (10, 15)])
def test_a_tilt_skews_the_profile_as_it_does_in_three_dimensions(radius_mm, depth_mm):
    truth = Truth(**BARE_BENCH | {"board_radius_mm": radius_mm, "tilt_deg": 3})
    field = Field(replace(SETUP, elements_mm=((0, 0.05),)), truth)
    found = skew(field.near(X_MM, np.full(len(X_MM), depth_mm))[0])
    expected = skew(PanelledBoard(radius_mm).surface(depth_mm, 3, X_MM))
    assert found == pytest.approx(expected, abs=0.08 * expected.max())


@pytest.mark.parametrize("radius_mm", [0, 7])
def test_a_dip_changes_the_skew_as_it_does_the_rest_of_the_field(radius_mm):
    setup = replace(SETUP, elements_mm=((4.8, 5.2),), electrode_board_radius_mm=13)

    def odd_part(setup, dip_mm):
        keys = {"board_radius_mm": radius_mm, "tilt_deg": 3, "dip_mm": dip_mm}
        readings = Field(setup, Truth(**BARE_BENCH | keys)).near(X_MM, np.full(len(X_MM), 7))
        return readings - readings[:, ::-1]

    # A dipped element reads what flush rings would, wherever its current enters the open water.
    radii_mm, (shares,) = diverted_current(setup.elements_mm, 13, 1)
    rings = replace(setup, elements_mm=tuple((mm, mm + 1e-6) for mm in radii_mm))
    expected = shares @ odd_part(rings, 0)
    (found,) = odd_part(setup, 1) - odd_part(setup, 0)
    assert found == pytest.approx(expected, abs=0.03 * np.abs(expected).max())
