import numpy as np
import pytest

from tankctl import api
from tests import runs
from tests.api.truth import errors_over_their_se, position_error_mm

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("sync_line", "limit_mm"), [(True, 0.05), (False, 0.2)])
@pytest.mark.parametrize("stage", [{}, {"backlash_mm": 0.3, "latency_s": 0.008}])
def test_every_samples_position(sync_line, limit_mm, stage):
    scenario = {"daq": {"sync_line": sync_line}, "stage": stage}
    assert position_error_mm(api.load_protocol("smoke"), scenario, seed=2) < limit_mm


@pytest.mark.parametrize(("depth_mm", "repeats"), [(20, 1), (10, 2), (15, 6)])
def test_potentials_match_the_true_ones_and_their_errors_are_calibrated(
    tmp_path, depth_mm, repeats
):
    protocol = api.load_protocol(
        runs.short_protocol(tmp_path, depths_mm=[depth_mm], repeats=repeats)
    )
    z = np.concatenate([errors_over_their_se(protocol, seed) for seed in range(4)])
    assert 0.85 < np.sqrt(np.mean(z**2)) < 1.2
    assert np.mean(np.abs(z) < 1.96) > 0.9
