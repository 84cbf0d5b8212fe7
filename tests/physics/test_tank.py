import json

import numpy as np
import pytest

from tankctl.physics.board import moment_mm
from tankctl.physics.dipole import element_potentials
from tankctl.physics.saline import conductivity_s_m
from tankctl.physics.surface import Geometry, surface_field
from tankctl.physics.tank import Source, circles, direct_field, wall_field
from tests.analysis.verdict.simulator import TRIPOLAR, WIDE, Bench
from tests.hardware_sim.tank.panels import PanelledBoard, skew

X_MM = np.linspace(-30, 30, 41)


@pytest.mark.parametrize("elements_mm", [TRIPOLAR, WIDE])
@pytest.mark.parametrize("depth_mm", [3, 25])
def test_the_surface_doubles_the_closed_form(elements_mm, depth_mm):
    field = direct_field(circles(elements_mm, depth_mm / 2), X_MM, Source(depth_mm))
    assert field == pytest.approx(2 * element_potentials(elements_mm, X_MM, depth_mm), rel=1e-5)


def test_a_displaced_tilted_pair_of_poles_matches_a_sum_over_points():
    summed = Bench(y_mm=4, tilt_deg=20).potentials(X_MM - 3, 8)
    field = direct_field(circles(TRIPOLAR, 4), X_MM, Source(8, 3, 16, np.radians(20), 1.6))
    assert field == pytest.approx(summed, abs=1e-6 * summed.max())


def test_the_field_is_smooth_through_zero_y_squared():
    low, middle, high = (
        direct_field(circles(TRIPOLAR, 5), X_MM, Source(10, y2_mm2=y2)) for y2 in (-0.1, 0, 0.1)
    )
    assert (low + high) / 2 == pytest.approx(middle, rel=1e-5)


def test_no_current_crosses_the_end_wall():
    electrode = circles([(0, 0.01), (0.02, 0.03)], 5)
    source = Source(15, 5, 4, tilt_rad=0.3)
    x_mm = np.array([39.8, 39.9])
    direct = direct_field(electrode, x_mm, source)[0]
    whole = direct + wall_field(electrode, x_mm, source, (80, 60, 50))[0]
    assert abs(np.diff(whole)) < 0.03 * abs(np.diff(direct))


def test_a_scan_that_leaves_the_tank_gets_no_walls():
    assert not wall_field(circles(TRIPOLAR, 5), X_MM, Source(10), (50, 260, 250)).any()


def test_physiological_saline():
    assert conductivity_s_m(9, 20) == pytest.approx(1.40, abs=0.005)
    assert conductivity_s_m(9, 25) == pytest.approx(1.55, abs=0.005)


def test_conductivity_matches_the_reference_table(reference):
    table = reference["computed"]["saline_s_m"]
    for g_l, expected in table["by_g_l"].items():
        found = [conductivity_s_m(float(g_l), celsius) for celsius in table["temperature_c"]]
        assert found == pytest.approx(expected, abs=6e-4)


@pytest.mark.parametrize(("depth_mm", "y2_mm2"), [(3, 0), (8, 16), (25, -9)])
def test_the_hankel_tables_give_the_field_of_bare_poles(depth_mm, y2_mm2):
    tables = surface_field(WIDE, 12, [Geometry(depth_mm, 1.6, 0)], 40)
    poles = direct_field(circles(WIDE, 1), X_MM, Source(depth_mm, 0, y2_mm2, 0, 1.6))
    assert tables.at(X_MM, y2_mm2)[0] == pytest.approx(poles, abs=5e-5 * poles.max())


@pytest.mark.parametrize("radius_mm", [3, 5, 10, 20])
def test_the_boards_moment_is_that_of_the_boundary_element_model(shared, radius_mm):
    index = json.loads((shared / "benches" / "index.json").read_bytes())
    expected = index["benches"][f"board_r{radius_mm}"]["moment_over_current_mm"]
    found = [moment_mm(radius_mm, 1.6, depth_mm) for depth_mm in (5, 10, 15, 20, 25)]
    assert found == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize(("radius_mm", "depth_mm"), [(10, 5), (15, 5), (20, 10)])
def test_a_tilt_skews_a_wide_boards_field_as_it_does_in_three_dimensions(radius_mm, depth_mm):
    geometry = Geometry(depth_mm, 1.6, radius_mm, tilt_rad=np.radians(2))
    found = surface_field(((0, 0.05),), 13, [geometry], 31).at(X_MM, 0.0)[0, 0]
    expected = skew(PanelledBoard(radius_mm).surface(depth_mm, 2, X_MM))
    assert skew(found) == pytest.approx(expected, abs=0.2 * expected.max())
