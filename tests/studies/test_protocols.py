import json
from pathlib import Path

import pandas as pd
import pytest
import tomlkit

SHIPPED = Path(__file__).resolve().parents[2] / "protocols" / "quadripolar.toml"


@pytest.mark.slow
def test_the_quadripolar_electrode_passes_in_the_emulated_tank(cli, tmp_path):
    protocol = tomlkit.parse(SHIPPED.read_text(encoding="utf-8"))
    protocol["scan"].update(depths_mm=[10], repeats=4)
    (tmp_path / "short.toml").write_text(tomlkit.dumps(protocol), encoding="utf-8")
    run = tmp_path / "run"
    assert cli("run", tmp_path / "short.toml", "--emulate", "--out", run).status == 0
    (depth,) = json.loads((run / "summary.json").read_text(encoding="utf-8"))["depths"]
    assert depth["fit"]["depth_mm"] == pytest.approx(10, abs=0.2)
    for estimator in ("quadripolar", "optimal"):
        assert depth["estimators"][estimator]["correlation_above_noise"] > 0.95
    assert {"ring3_v", "quadripolar_db", "optimal_db"} <= set(pd.read_csv(run / "profiles.csv"))
    assert "quadripolar" in (run / "report.html").read_text(encoding="utf-8")
