import json

import numpy as np
import pandas as pd
import pytest

from tankctl import api
from tankctl.cli.main import main
from tests.analysis.synthetic import Bench, make_protocol
from tests.runs import emulate


def imported(folder, name, bench, depths_mm):
    protocol = make_protocol(depths_mm, repeats=6)
    tables = [bench.table(protocol, d, r, len(name)) for d in depths_mm for r in range(1, 7)]
    rows = [[t.depth_mm, t.repeat, *row] for t in tables for row in np.vstack([t.x_mm, t.volts]).T]
    columns = ["depth_mm", "repeat", "x_mm", "disc_v", "ring1_v", "ring2_v"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "table.csv", index=False)
    (folder / "p.toml").write_text(
        f"[scan]\ndepths_mm = {depths_mm}\nrepeats = 6", encoding="utf-8"
    )
    arguments = ["import", folder / "table.csv", "--protocol", folder / "p.toml"]
    return finished(arguments, folder / name)


def finished(arguments, out):
    with pytest.raises(SystemExit):
        main([*map(str, arguments), "--out", str(out), "--no-figures"])
    return out


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    return (
        imported(folder, "=mon&day", Bench(noise_v=1e-6), [10]),
        imported(folder, "_deeper", Bench(noise_v=1e-6, depth_error_mm=2), [10, 15]),
        finished(["run", "smoke", "--emulate"], folder / "emulated"),
    )


def test_json_holds_the_differences_and_marks_the_emulated_run(cli, runs):
    printed = cli("compare", *runs, "--json")
    result = json.loads(printed.out)
    assert printed.status == 0
    assert [run["emulated"] for run in result["runs"]] == [False, False, True]
    depths = [row for row in result["differences"] if row["quantity"] == "depth_mm"]
    assert [(row["run"], row["significant"]) for row in depths] == [(2, True), (3, False)]
    assert depths[0]["difference"] == pytest.approx(2, abs=0.1)
    assert "Run 2 did not pass" in printed.err
    assert "not compared at 15 mm" in printed.err
    rows = [row for row in result["conclusions"] if row["run"] == 2]
    assert {"run", "depth_mm", "estimator", "difference_mm", "se_mm", "verdict"} <= set(rows[0])
    assert {row["verdict"] for row in rows} == {"same"}


def test_the_api_takes_runs_or_folders_and_the_terminal_opens_with_its_words(cli, runs):
    comparison = api.compare(api.open_run(runs[0]), runs[1])
    assert comparison.summary["conclusions"] == comparison.conclusions
    assert str(comparison).startswith("Run 2's electrode cannot be told from run 1's")
    printed = cli("compare", *runs[:2]).out
    assert printed.startswith(str(comparison))
    assert "Fitted depth at 10 mm" in printed


def test_out_gets_the_page_the_overlays_and_the_tables(cli, runs, tmp_path):
    printed = cli("compare", *runs, "--out", tmp_path)
    html = (tmp_path / "comparison.html").read_text(encoding="utf-8")
    assert "EMULATED" in printed.out
    assert "EMULATED" in html
    assert "=mon&amp;day" in html
    assert html.count("<img") == 1
    overlay = (tmp_path / "figures" / "overlay_10mm.svg").read_text(encoding="utf-8")
    assert "EMULATED" in overlay
    assert "Less run 1 (% of peak)" in overlay
    assert pd.read_csv(tmp_path / "differences.csv").source.str.contains("EMULATED").all()


def test_bad_input_is_refused(cli, runs, tmp_path):
    (tmp_path / "file").touch()
    assert cli("compare", runs[0]).status == 2
    assert cli("compare", runs[0], tmp_path / "missing").status == 2
    assert cli("compare", runs[0], runs[0], "--out", tmp_path / "file").status == 2


@pytest.mark.slow
def test_a_plain_disc_is_set_against_the_best_that_rings_can_do(tmp_path):
    scan = {"start_mm": -30, "stop_mm": 30, "speed_mm_s": 40}
    small_disc = {"electrode": {"elements_mm": [[0, 0.4]]}}
    wide_centre = {"electrode": {"elements_mm": [[0, 2.5], [4.8, 5.2], [9.8, 10.2]]}}
    disc = emulate(tmp_path, out="disc", tables=small_disc, **scan)
    rings = emulate(tmp_path, out="rings", tables=wide_centre, **scan)
    comparison = api.compare(disc, rings)
    assert comparison.sentences[0] == "Run 2's electrode is more selective than run 1's."
    (best,) = (row for row in comparison.conclusions if row["estimator"] == "optimal")
    assert best["difference_mm"] < -8
    assert ("3.4 mm", "13.2 mm") in [(each.first, each.value) for each in comparison.others]
    assert api.compare(rings, disc).sentences[0].startswith("Run 2's electrode is less")


def test_an_unfinished_run_is_named_as_such(cli, finished, tmp_path):
    stop = {"fault": [{"kind": "emergency_stop", "at_s": 3}]}
    printed = cli("compare", finished, emulate(tmp_path, stop, out="stopped").folder)
    assert "Run 2 is unfinished: resume it" in printed.err
