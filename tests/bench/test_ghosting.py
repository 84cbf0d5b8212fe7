"""The doctor's ghosting check finds the emulated multiplexer's true ghost."""

import pytest

from hardware_sim.tank.truth import BARE_BENCH
from tankctl import api
from tankctl.bench.ghosting import ghosting_check
from tankctl.bench.rigs import hold_emulated
from tankctl.config.feasibility import make_plan
from tankctl.host.signals import StopRequest
from tankctl.sequencer.probing import there_and_back
from tankctl.store.manifest import Emulation, Manifest
from tests import runs

SHUNT_V = 0.176  # on 100 Ω, with 5 V across 2 kΩ, 333 Ω of saline and 510 Ω at the discs


def measured(folder, seed=0, truth=None, **daq):
    protocol = api.load_protocol(runs.short_protocol(folder))
    emulation = Emulation(seed=seed, scenario={"daq": daq, "truth": BARE_BENCH | (truth or {})})
    manifest = Manifest(emulated=True, protocol=protocol, emulation=emulation)
    with hold_emulated(manifest, StopRequest(), folder) as held:
        hardware = held.hardware
        plan = make_plan(protocol, hardware.rig, hardware.connect_stage().limits)
        hardware.home()
        scan, _ = there_and_back(hardware, plan, held.depth_setter(None))
        return ghosting_check(hardware, protocol, scan)


@pytest.mark.parametrize("ppm", [15, 200])
def test_a_shunt_that_is_scanned_last_ghosts_into_the_disc(tmp_path, ppm):
    check = measured(tmp_path, sync_line=False, ghosting_ppm=ppm)
    assert (check.result, "daq.ground" in check.text) == ("warn", True)
    assert float(check.text.split()[0]) == pytest.approx(ppm * SHUNT_V, rel=0.15)


@pytest.mark.parametrize("shunt", [True, False])
def test_an_index_flag_that_is_scanned_last_is_warned_of(tmp_path, shunt):
    check = measured(tmp_path, sync_line=False, index_flag=True, shunt=shunt)
    assert (check.result, "daq.ground" in check.text) == ("warn", True)


@pytest.mark.parametrize(
    "bench",
    [
        {"ghosting_ppm": 200},  # the sync line is steady, and comes last
        {"sync_line": False, "ghosting_ppm": 0, "truth": {"gains": [1, 1.05, 0.9]}},
        {"sync_line": False, "model": "USB-6366"},
        {"sync_line": False, "shunt": False},
        {"index_flag": True},
        {"sync_line": False, "index_flag": True, "ground": True},
        {"sync_line": False, "index_flag": True, "model": "USB-6366"},
    ],
)
def test_no_ghost_is_found_where_there_is_none(tmp_path, bench):
    assert measured(tmp_path, **bench).result == "ok"
