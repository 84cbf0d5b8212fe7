from dataclasses import replace

import numpy as np
import pytest

from tankctl.analysis.profiles.averaging import average_profiles, combine
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.signal.demodulation import demodulate
from tests.analysis.synthetic import Bench, make_protocol

PROTOCOL = make_protocol([20])
X_MM = np.array(PROTOCOL.scan.x_mm, dtype=float)
DISC_AND_TRIPOLAR = np.array([[1, 0, 0], [-15, 16, -1]])


def averaged(records):
    return average_profiles([to_profile(demodulate(r, PROTOCOL), PROTOCOL) for r in records])


def scores(bench, average):
    values, se = combine(average.profiles, DISC_AND_TRIPOLAR)
    return (values - DISC_AND_TRIPOLAR @ bench.expected(PROTOCOL, average)) / se


@pytest.mark.parametrize("repeats", [1, 2, 5])
@pytest.mark.parametrize("kind", ["table", "recording"])
def test_errors_are_calibrated_with_noise_that_the_elements_share(kind, repeats):
    bench = Bench(shared_noise_v=4e-5, rate_hz=2000, phase_cycles=0)
    make = getattr(bench, kind)
    runs = [averaged(make(PROTOCOL, 20, r + 1, seed) for r in range(repeats)) for seed in range(12)]
    rms = np.sqrt(np.mean([scores(bench, run) ** 2 for run in runs], axis=(0, 2)))
    assert rms == pytest.approx([1, 1], abs=0.13)


@pytest.mark.parametrize("repeats", [2, 3, 4])
def test_errors_are_calibrated_where_the_points_are_far_finer_than_their_window(repeats):
    scan = {"step_mm": 0.25, "speed_mm_s": 40, "start_mm": -30, "stop_mm": 30}
    protocol = make_protocol([20], {"drive": {"frequency_hz": 25}}, repeats=repeats, **scan)
    bench, errors = Bench(rate_hz=500, phase_cycles=0, noise_v=5e-5), []
    for seed in range(30):
        mean = average_profiles([to_profile(t, protocol) for t in bench.traces(protocol, seed)])
        errors.append((mean.volts - bench.expected(protocol, mean)) / mean.se)
    assert np.std(errors) == pytest.approx(1, abs=0.08)


def test_position_jitter_raises_the_error_on_the_flanks_only():
    shifts_mm = np.random.default_rng(0).normal(0, 0.1, 20)
    tables = [
        Bench(noise_v=1e-6, x_offset_mm=x).table(PROTOCOL, 10, r) for r, x in enumerate(shifts_mm)
    ]
    scatter = np.std([table.volts[0] for table in tables], axis=0, ddof=1) / np.sqrt(20)
    se = averaged(tables).se[0]
    assert se[45] == pytest.approx(scatter[45], rel=0.1)
    assert se[45] > 30 * se[0]
    assert 0.9 < se[0] / (1e-6 / np.sqrt(20)) < 1.5


def test_gaps_lose_no_point_and_are_not_bridged():
    bench = Bench(noise_v=1e-6)
    kept = [X_MM[X_MM != 30], X_MM[(np.abs(X_MM) > 3) & (X_MM != 30)], X_MM[:40]]
    tables = [bench.table(PROTOCOL, 20, repeat, x_mm=x_mm) for repeat, x_mm in enumerate(kept)]
    average = averaged(tables)
    assert average.x_mm.tolist() == kept[0].tolist()
    np.testing.assert_allclose(average.volts[:, 50], tables[0].volts[:, 50])
    assert average.se[0, 50] == pytest.approx(np.sqrt(3) * average.se[0, 10], rel=0.2)


def test_repeats_at_scattered_points_are_brought_to_one_grid():
    bench, rng = Bench(noise_v=1e-6), np.random.default_rng(0)
    places = [X_MM + rng.uniform(-0.3, 0.3, X_MM.size) for _ in range(5)]
    average = averaged(bench.table(PROTOCOL, 20, r, x_mm=x_mm) for r, x_mm in enumerate(places))
    assert average.x_mm.size == 101
    assert 0.7 < scores(bench, average).std() < 1.3


def test_copies_of_one_repeat_do_not_claim_zero_error():
    table = Bench(noise_v=1e-6).table(PROTOCOL, 20)
    se = averaged(replace(table, repeat=repeat) for repeat in (1, 2, 3)).se
    assert se.min() > 0.3e-6


def test_a_point_that_is_not_a_number_is_a_gap():
    table = Bench().table(PROTOCOL, 20)
    table.volts[1, 7] = np.nan
    assert averaged([table]).x_mm.tolist() == np.delete(X_MM, 7).tolist()
