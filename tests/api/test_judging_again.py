import json

import pytest

from tankctl import api
from tests import runs

STRICT = {"accept": {"min_correlation": 1}}


def test_the_new_limits_last_and_the_original_is_kept(cli, finished, tmp_path):
    before = {name: (finished / name).read_bytes() for name in ("run.json", "summary.json")}
    strict = runs.short_protocol(tmp_path, "strict", STRICT)
    for _ in range(2):
        assert cli("analyze", finished, "--protocol", strict, "--no-figures").status == 1
    assert len(runs.journal(finished, "judged_again")) == 1
    said = "accept.min_correlation from 0.82 to 1"
    assert said in (finished / "report.html").read_text(encoding="utf-8")
    assert (finished / "run.json").read_bytes() == before["run.json"]
    assert (finished / "original" / "summary.json").read_bytes() == before["summary.json"]
    for run in (api.open_run(finished), api.resume(finished, figures=False)):
        assert (run.passed, "judged_again" in runs.codes(run)) == (False, True)

    back = api.analyze(finished, protocol=finished / "original" / "protocol.toml", figures=False)
    assert back.summary["findings"] == json.loads(before["summary.json"])["findings"]
    assert (back.passed, len(runs.journal(finished, "judged_again"))) == (True, 2)


@pytest.mark.slow
def test_other_sizes_and_weights_change_the_figures_but_not_the_traverses(finished, tmp_path):
    electrode = {"elements_mm": [[0, 0.4], [3.8, 4.2], [7.8, 8.2]], "weights": {"own": [6, -1]}}
    smaller = runs.short_protocol(tmp_path, tables={"electrode": electrode})
    taken = runs.raw_files(finished)
    assert not api.analyze(finished, protocol=smaller, figures=False).passed
    run = api.resume(finished, add_repeats=2, figures=False)
    assert run.summary["weights_per_mm2"]["bipolar"][-1] == pytest.approx(4 / 8**2, rel=0.01)
    assert "own" in run.summary["weights_per_mm2"]
    assert taken.items() < runs.raw_files(finished).items()
    assert run.summary["traverses"] == {"planned": 6, "done": 6, "retried": 0}


@pytest.mark.parametrize(
    ("tables", "scan", "said"),
    [
        ({}, {"depths_mm": [9]}, "scan.depths_mm from [8] to [9]"),
        ({"drive": {"frequency_hz": 125}}, {}, "drive.frequency_hz from 100 to 125"),
        ({"electrode": {"elements_mm": [[0, 1], [5, 6]]}}, {}, "elements from 3 to 2"),
        ({"series": {"accept.max_hum_mv": [1]}}, {}, "is a series"),
    ],
)
def test_what_was_acquired_cannot_change(cli, finished, tmp_path, tables, scan, said):
    before = runs.journal(finished), sorted(finished.iterdir())
    printed = cli(
        "analyze", finished, "--protocol", runs.short_protocol(tmp_path, "b", tables, **scan)
    )
    assert (printed.status, said in printed.err) == (2, True)
    assert (runs.journal(finished), sorted(finished.iterdir())) == before
