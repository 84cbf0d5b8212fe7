import numpy as np
import pytest

from tankctl.physics.attenuation import FLOOR_DB, attenuation_db, radius_20db_mm
from tankctl.physics.dipole import element_potentials, potential, surface_laplacian
from tankctl.physics.estimators import estimator_weights, integer_weights, optimal_weights

DEFAULT = ((0, 0.4), (4.8, 5.2), (9.8, 10.2))
PAPER = ("bipolar", "quasi_bipolar", "tripolar")


def test_potentials_and_estimators_equal_the_reference(reference):
    weights = estimator_weights(DEFAULT)
    for case in reference["computed"]["closed_form_default_electrode"]:
        volts = element_potentials(DEFAULT, np.array(case["x_mm"]), case["depth_mm"])
        expected = [case[name] for name in ("disc", "ring1", "ring2")]
        np.testing.assert_allclose(volts, expected, rtol=1e-6)
        for name in PAPER:
            np.testing.assert_allclose(weights[name] @ volts, case[name], rtol=1e-6)


def test_radii_equal_the_reference(reference):
    x_mm = np.linspace(-50, 50, 2001)
    for case in reference["computed"]["closed_form_default_electrode"]:
        volts = element_potentials(DEFAULT, x_mm, case["depth_mm"])
        for name, radius_mm in case["radius_20db_mm"].items():
            curve_db = attenuation_db(estimator_weights(DEFAULT)[name] @ volts)
            assert radius_20db_mm(x_mm, curve_db) == pytest.approx(radius_mm, abs=0.015)


def test_weights_equal_the_reference(reference):
    for case in reference["published"]["ring_weights"]:
        assert integer_weights(case["radii"]) == case["weights"]
    for case in reference["computed"]["optimal_weights_per_mm2"]:
        np.testing.assert_allclose(optimal_weights(case["elements_mm"]), case["weights"], rtol=1e-6)


def test_the_default_electrode_has_the_papers_formulas():
    weights = estimator_weights(DEFAULT)
    np.testing.assert_allclose(weights["bipolar"], np.array([-4, 0, 4]) / 10**2)
    np.testing.assert_allclose(weights["quasi_bipolar"], np.array([2, -4, 2]) / 5**2)
    np.testing.assert_allclose(weights["tripolar"], np.array([-15, 16, -1]) / (3 * 5**2))


def test_a_disc_over_the_dipole_has_its_analytic_mean():
    radius, depth = 8, 3
    exact = 2 / radius**2 * (1 - depth / np.hypot(radius, depth))
    assert element_potentials([(0, radius)], np.zeros(1), depth)[0, 0] == pytest.approx(exact)


def test_the_laplacian_is_that_of_the_potential():
    x, y, step = np.array([0.0, 4, 15]), np.array([0.0, 3, -2]), 1e-2
    around = sum(
        potential(x + dx, y + dy, 10) for dx, dy in step * np.vstack([np.eye(2), -np.eye(2)])
    )
    five_point = (around - 4 * potential(x, y, 10)) / step**2
    np.testing.assert_allclose(surface_laplacian(x, y, 10), five_point, rtol=1e-4)


@pytest.mark.parametrize("rings", range(1, 7))
def test_every_estimator_tends_to_the_laplacian_of_a_deep_dipole(rings):
    elements = [(0, 0.01), *((r - 0.01, r + 0.01) for r in range(1, rings + 1))]
    volts = element_potentials(elements, np.zeros(1), 100)
    for name, weights in estimator_weights(elements).items():
        assert (weights @ volts)[0] == pytest.approx(-6 / 100**4, rel=0.02), name


def test_attenuation_ignores_sign_and_survives_zero():
    np.testing.assert_allclose(attenuation_db(np.array([-10, 1, 0.0])), [0, -20, FLOOR_DB])
    assert (attenuation_db(np.zeros(3)) == FLOOR_DB).all()


def test_the_radius_is_the_outermost_crossing_of_the_sides_that_have_one():
    x_mm = np.arange(-3.0, 4)
    side_lobe = attenuation_db(np.array([0, 0.2, 0, 1, 0.2, 0, 0]))
    assert radius_20db_mm(x_mm, side_lobe) == pytest.approx((2.5 + 1.5) / 2)
    assert radius_20db_mm(x_mm, side_lobe, centre_mm=9) == pytest.approx(2)
    assert radius_20db_mm(x_mm[3:], side_lobe[3:]) == pytest.approx(1.5)
    assert radius_20db_mm(x_mm, np.zeros(7)) is None
