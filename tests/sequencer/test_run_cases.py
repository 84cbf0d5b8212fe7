"""Runs that once ended wrongly, from the shared folder's list."""

import json
import tomllib

import pytest

from tankctl import api
from tests import runs

pytestmark = pytest.mark.slow


@pytest.fixture
def case(shared, tmp_path):
    def run(name):
        listed = json.loads((shared / "cases" / "runs.json").read_bytes())
        (found,) = [each for each in listed if each["name"].startswith(f"{name}-")]
        protocol = found["protocol"]
        if "[scan]" in protocol:
            protocol = runs.write_toml(tmp_path / "case.toml", tomllib.loads(protocol))
        truth = tomllib.loads(found.get("scenario", found.get("before")))
        settings = {"scenario": runs.write_toml(tmp_path / "bench.toml", truth), "figures": False}
        settings |= {"emulate": True, "seed": found.get("seed", 0), "out": tmp_path / "run"}
        if "after" not in found:
            return api.run(protocol, **settings)
        stop = runs.interrupt_after(found["change_bench_after_traverses"])
        with pytest.raises(api.Interrupted):
            api.run(protocol, on_progress=stop, **settings)
        return runs.resume_on(tmp_path / "run", tomllib.loads(found["after"]))

    return run


def counts(run):
    return run.summary["status"], run.summary["traverses"]["retried"]


def fits(run):
    return [depth["fit"] for depth in run.summary["depths"]]


@pytest.mark.parametrize("name", ["01", "01c", "06a"])
def test_a_healthy_bench_finishes_with_no_retake(case, name):
    run = case(name)
    assert counts(run) == ("complete", 0)
    assert run.passed
    assert set(runs.codes(run)) <= {"channel_errors", "wide_board"}


@pytest.mark.parametrize("name", ["02", pytest.param("02b", marks=pytest.mark.slow)])
def test_tolerable_gain_errors_are_flagged_and_corrected(case, name):
    run = case(name)
    # The default bench's rings are truly 2 % uneven, which a deep profile can show.
    codes = [code for code in runs.codes(run) if code != "uneven_rings"]
    assert (run.passed, codes) == (True, ["channel_errors"])
    for depth in run.summary["depths"][1:]:
        tripolar = depth["estimators"]["tripolar"]
        corrected, model_mm = tripolar["corrected"], tripolar["model_radius_20db_mm"]
        assert corrected["radius_20db_mm"] == pytest.approx(model_mm, rel=0.08)
        assert corrected["correlation"] > 0.82
    # At a shallower depth, one point in a notch can outweigh the gains.
    assert corrected["correlation"] > tripolar["correlation"] + 0.1


@pytest.mark.parametrize("name", ["03a", "04"])
def test_a_stalled_traverse_is_set_aside_and_taken_again(case, name):
    run = case(name)
    # The stall comes before the peak, so it cannot be told from one at the end of the last.
    assert (run.passed, run.summary["set_aside"]) == (True, 2)
    assert fits(run)[0]["x_mm"] == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("name", ["03c", "03d"])
def test_a_lone_traverse_says_that_nothing_vouches_for_it(case, name):
    run = case(name)
    assert "position_unchecked" in runs.codes(run)
    assert abs(fits(run)[0]["x_mm"]) < 2.5 * fits(run)[0]["x_se_mm"]


def test_a_depth_that_always_clips_is_named_and_the_run_goes_on(case):
    run = case("05")
    assert (run.summary["status"], run.exit_status) == ("complete", 1)
    assert runs.codes(run)[0] == "clipping"
    assert [depth["depth_mm"] for depth in run.summary["depths"]] == [20, 3, 10]


def test_a_nudged_dipole_is_reported_and_costs_no_earlier_traverse(case):
    run = case("06b")
    assert counts(run) == ("complete", 0)
    assert "bench_changed" in runs.codes(run)


def test_a_steady_stray_source_is_named_with_no_retake(case):
    run = case("07")
    assert (counts(run), runs.codes(run)[0]) == (("complete", 0), "model_mismatch")


def test_drift_is_judged_across_depths(case):
    run = case("08")
    assert (counts(run), runs.codes(run)[0]) == (("complete", 0), "drift")
    assert "first depth to the last" in run.summary["findings"][0]["message"]


def test_a_traverse_that_lost_its_drive_part_way_is_not_kept(case):
    run = case("09")
    assert (run.exit_status, "drive current fell" in run.summary["stopped"]) == (3, True)
    kept_s = [entry["t"] for entry in runs.journal(run.folder, "traverse")]
    # The lead comes off at 37 s, within the traverse that follows the last one kept.
    assert 37 - 2 < max(kept_s) < 37
    assert len(list((run.folder / "raw").iterdir())) == len(kept_s)
    # The signal is faint throughout, which is named and is no reason for a retake.
    assert (runs.codes(run)[0], run.summary["set_aside"]) == ("low_signal", 0)
    assert min(entry["t"] for entry in runs.journal(run.folder, "rejected")) > 37
