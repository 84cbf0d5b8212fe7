"""Samples that are not measurements are marked, whatever the rig file says."""

import h5py
import pytest

from tankctl import api
from tankctl.errors import InputError
from tankctl.store import raw
from tankctl.store.folder import new_run
from tankctl.store.ledger import Ledger
from tankctl.store.manifest import read_manifest
from tests import runs
from tests.processes import QUICK_BENCH, QUICK_SCAN

REAL, SIMULATED = ({"daq": {"product": name}} for name in ("USB-6343", "USB-6343 (simulated)"))


@pytest.fixture
def unmarked(clean_run, tmp_path):
    """A new run folder whose rig file claims a real bench."""
    manifest = read_manifest(clean_run.folder)
    rig = manifest.rig.model_copy(update={"emulated": False})
    changes = {"emulated": False, "rig": rig, "emulation": None, "devices": {}}
    with new_run(tmp_path / "run", manifest.model_copy(update=changes)):
        yield tmp_path / "run"


@pytest.mark.parametrize(("first", "then"), [(REAL, SIMULATED), (SIMULATED, REAL)])
def test_the_daq_may_change_kind_only_until_the_first_traverse(unmarked, clean_run, first, then):
    Ledger(unmarked).note_devices(first)
    assert read_manifest(unmarked).emulated == (first is SIMULATED)
    ledger = Ledger(unmarked)
    ledger.note_devices(then)
    ledger.accept(raw.decode(next(iter(runs.raw_files(clean_run.folder).values()))))
    with pytest.raises(InputError, match="cannot share a run"):
        Ledger(unmarked).note_devices(first)
    assert read_manifest(unmarked).emulated == (then is SIMULATED)


@pytest.mark.slow
def test_the_emulators_ports_in_a_real_rig_file_give_a_marked_run(emulated_rig, tmp_path):
    rig = api.load_rig(emulated_rig(QUICK_BENCH).rig_file).model_copy(update={"emulated": False})
    protocol = runs.short_protocol(tmp_path, **QUICK_SCAN | {"repeats": 1})
    run = api.run(protocol, rig=rig, out=tmp_path / "run", figures=False)
    (raw_file,) = (run.folder / "raw").iterdir()
    with h5py.File(raw_file) as file:
        assert file.attrs["emulated"] == 1
    assert (read_manifest(run.folder).emulated, run.summary["emulated"]) == (True, True)
    assert run.profiles.emulated.all()
    assert "EMULATED RUN" in (run.folder / "report.html").read_text(encoding="utf-8")
