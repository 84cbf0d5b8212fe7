from dataclasses import replace

import numpy as np
import pytest

from hardware_sim.tank.field import Field
from hardware_sim.tank.loop import admittance, conductivity_s_m, spreading_ohm
from hardware_sim.tank.truth import BARE_BENCH, Truth
from tests.hardware_sim.daq.bench import SETUP

POINT = replace(SETUP, separation_mm=0)
OHM_MM = 1e3 / (4 * np.pi * conductivity_s_m(SETUP))
X_MM = np.linspace(-50, 50, 41)


def field(setup=SETUP, **truth):
    return Field(setup, Truth(board_asymmetry_percent=0, **BARE_BENCH | truth))


def near(depth_mm, setup=SETUP, x_mm=X_MM, **truth):
    return field(setup, **truth).near(x_mm, np.full(len(x_mm), float(depth_mm)))


@pytest.mark.parametrize("depth_mm", [2, 5, 25])
def test_point_dipole_is_doubled_by_the_surface_less_an_eighth_at_the_reference(depth_mm):
    elements_mm = ((0, 2), (4.8, 5.2), (7, 12))
    angles = np.linspace(0, 2 * np.pi, 256, endpoint=False)[:, None, None]
    expected = []
    for inner, outer in elements_mm:
        radii = np.sqrt(inner**2 + (outer**2 - inner**2) * (np.arange(200) + 0.5) / 200)[:, None]
        rho2 = (X_MM + radii * np.cos(angles)) ** 2 + (radii * np.sin(angles)) ** 2
        expected.append((depth_mm / (rho2 + depth_mm**2) ** 1.5).mean(axis=(0, 1)))
    expected = 2 * OHM_MM * (np.array(expected) - 1 / 8 / depth_mm**2)
    found = near(depth_mm, replace(POINT, elements_mm=elements_mm))
    assert found == pytest.approx(expected, abs=2e-5 * expected.max())


def test_two_sources_differ_from_a_point_by_three_percent_at_5_mm():
    assert near(5)[0, 20] / 1.6 / near(5, POINT)[0, 20] == pytest.approx(1.028, abs=0.003)


def test_walls_add_a_little_at_the_ends_of_the_scan():
    far = field().far(X_MM, np.full(41, 25.0))[0]
    assert 0.0003 < abs(far[0] / near(25)[0, 0]) < 0.007


def test_no_current_crosses_the_end_wall():
    x_mm, depth_mm = np.array([249.5, 250.0]), np.full(2, 60.0)
    tank = field(x_offset_mm=150, tilt_deg=20)
    unbounded = np.diff(tank.near(x_mm, depth_mm)[0])
    assert abs(unbounded + np.diff(tank.far(x_mm, depth_mm)[0])) < 0.02 * abs(unbounded)


def test_offsets_and_tilt_move_the_peak_as_named():
    x_mm = np.linspace(-10, 10, 201)
    assert x_mm[near(10, x_mm=x_mm, x_offset_mm=3)[0].argmax()] == pytest.approx(3)
    assert x_mm[near(10, x_mm=x_mm, tilt_deg=15)[0].argmax()] == pytest.approx(0.9, abs=0.11)
    assert near(10, y_offset_mm=5)[:, 20] == pytest.approx(near(10)[:, 22])


def test_a_stray_dipole_adds_a_peak_of_its_own():
    added = near(5, stray_moment=0.2)[0] - near(5)[0]
    assert X_MM[added.argmax()] == 15
    assert np.ptp(added) == pytest.approx(0.2 * np.ptp(near(5)[0]), rel=0.01)


@pytest.mark.parametrize("depth_mm", [-30, 0, 0.8, 249.9, 400])
@pytest.mark.parametrize("setup", [SETUP, POINT])
def test_the_field_is_finite_wherever_the_stage_goes(depth_mm, setup):
    x_mm, depths_mm = np.array([0, 0.4, 5, 250.0]), np.full(4, float(depth_mm))
    assert np.isfinite(field(setup).near(x_mm, depths_mm) + field(setup).far(x_mm, depths_mm)).all()


def test_conductivity_matches_the_table(reference):
    table = reference["computed"]["saline_s_m"]
    for g_l, row in table["by_g_l"].items():
        salines = [
            replace(SETUP, concentration_g_l=float(g_l), temperature_c=temperature_c)
            for temperature_c in table["temperature_c"]
        ]
        assert [conductivity_s_m(each) for each in salines] == pytest.approx(row, abs=0.001)


def test_the_loop_is_resistors_saline_and_two_interfaces():
    assert spreading_ohm(replace(SETUP, temperature_c=25)) == pytest.approx(323, abs=1)
    area_cm2, s = np.pi * 0.01, 2j * np.pi * 100
    ohm = 2000 + spreading_ohm(SETUP) + 2 / (area_cm2 / 8 + s * 30e-6 * area_cm2)
    loop = admittance(SETUP, 2000)
    assert loop.at(100) == pytest.approx(1 / ohm)
    corner = 1j * 100 / 30
    assert loop.low_passed(1e-3).high_passed(30).at(100) == pytest.approx(
        1 / ohm / (1 + s * 1e-3) * corner / (1 + corner)
    )
