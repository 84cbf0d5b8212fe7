import tomllib

import numpy as np
import pytest

from tankctl.config.protocol import Electrode
from tankctl.physics import dipole
from tankctl.physics.estimators import estimator_weights
from tankctl.studies.error_budget import ErrorBudget
from tankctl.studies.geometry_search import Specification, best_geometry


def test_the_budget_equals_errors_summed_over_the_surface():
    elements_mm, depth_mm, noise_ratio = Electrode().elements_mm, 10, 1e-3
    weights = estimator_weights(elements_mm)["tripolar"]
    radius_mm = np.arange(0.025, 200, 0.05)
    area_mm2 = 2 * np.pi * radius_mm * 0.05
    exact = dipole.surface_laplacian(radius_mm, 0 * radius_mm, depth_mm)
    estimate = weights @ dipole.element_potentials(elements_mm, radius_mm, depth_mm)
    noise_power = np.pi * depth_mm**2 * (noise_ratio / depth_mm**2) ** 2 * (weights @ weights)
    powers = np.array([area_mm2 @ (estimate - exact) ** 2, noise_power]) / (area_mm2 @ exact**2)
    errors = ErrorBudget(depth_mm, noise_ratio, 10.2).errors(elements_mm, weights[1:])
    assert [errors.truncation, errors.noise] == pytest.approx(np.sqrt(powers), rel=1e-4)


@pytest.mark.parametrize(("rings", "noise_ratio"), [(1, 1e-3), (2, 0), (2, 1e-2), (3, 1e-4)])
def test_no_random_geometry_or_nearby_weighting_beats_the_design(rings, noise_ratio):
    wanted = Specification(10, rings, 0.3, 0.5, 10, noise_ratio)
    budget, random = wanted.budget(), np.random.default_rng(1)
    elements_mm = best_geometry(wanted)
    weights, errors = budget.least(elements_mm)
    for shares in random.dirichlet(np.full(2 * rings + 1, 0.3), 300):
        assert budget.least(wanted.elements_mm(shares))[1].total > 0.999 * errors.total
    moments = np.square(elements_mm).mean(axis=1)[1:] - elements_mm[0][1] ** 2 / 2
    assert weights @ moments == pytest.approx(4)  # the Laplacian of x² + y²
    for other in weights * random.normal(1, 0.01, (20, rings)):
        rival = budget.errors(elements_mm, 4 * other / (other @ moments))
        assert rival.total > errors.total * (1 - 1e-9)


def test_the_printed_block_is_an_electrode_that_can_be_made(cli, study):
    flags = ("--outer-radius-mm", 3, "--rings", 2, "--track-mm", 0.25, "--gap-mm", 0.6)
    printed, result = cli("study", "design", *flags).out, study("design", *flags)
    block = printed[printed.index("[electrode]") :]
    assert block == result["electrode_toml"]
    edges_mm = np.ravel(Electrode(**tomllib.loads(block)["electrode"]).elements_mm)
    assert edges_mm[-1] == 3
    assert np.all(np.diff(edges_mm) >= np.array([0.125, 0.6, 0.25, 0.6, 0.25]) - 1e-9)
    assert {row["weights"] for row in result["weightings"]} == {"classic", "optimal", "least_error"}
    assert result["total_error"] == min(row["total_error"] for row in result["weightings"])


def test_more_noise_moves_the_middle_ring_outwards(study):
    rows = study("design")["trade_off"]["noise_ratio"]
    assert np.all(np.diff([row["elements_mm"][1][0] for row in rows]) > 0)
    assert np.all(np.diff([row["total_error"] for row in rows]) > 0)


def test_a_radius_with_no_room_to_spare_has_one_geometry(study):
    result = study("design", "--outer-radius-mm", 1.8, "--noise-uv", 5000)
    assert result["elements_mm"] == [[0, 0.2], [0.6, 1], [1.4, 1.8]]
    assert "in error" in result["warnings"][0]
