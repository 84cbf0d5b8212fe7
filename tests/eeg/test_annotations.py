import numpy as np
import pytest
from scipy.io import savemat

from tests.eeg.files import ONSETS, RATE_HZ, SAMPLES, wave, write_brainvision

pytestmark = pytest.mark.usefixtures("mne")


def write_set(path, marks):
    events = np.array(
        [(kind, at + 1.0) for kind, at in marks], dtype=[("type", "O"), ("latency", "O")]
    )
    fields = {"nbchan": 2, "pnts": SAMPLES, "trials": 1, "srate": RATE_HZ, "xmin": 0}
    data = np.array([10 * wave(), 5 * wave()])
    savemat(path, fields | {"data": data, "chanlocs": [], "event": events}, appendmat=False)
    return path


@pytest.mark.parametrize("kind", ["boundary", -99.0, -99, "-99"], ids=repr)
def test_a_window_across_an_eeglab_boundary_is_dropped(eeg, tmp_path, kind):
    path = write_set(tmp_path / "a.set", [*((2.0, at) for at in ONSETS), (kind, ONSETS[3] + 20)])
    (block,) = eeg("mrp", path)["blocks"]
    assert (block["cut_off"], block["averaged"]) == (1, 9)


@pytest.mark.parametrize("description", ["", "resumed"])
def test_a_window_across_a_new_segment_is_dropped(eeg, tmp_path, description):
    write_brainvision(tmp_path / "a.vhdr", 10 * wave())
    with (tmp_path / "a.vmrk").open("a") as file:
        file.write(f"Mk11=New Segment,{description},{ONSETS[3] + 20},1,0\n")
    (block,) = eeg("mrp", tmp_path / "a.vhdr")["blocks"]
    assert (block["cut_off"], block["averaged"]) == (1, 9)


@pytest.mark.parametrize("name", ["2", "2.0"])
def test_a_numeric_event_goes_by_its_number(eeg, tmp_path, name):
    path = write_set(tmp_path / "a.set", zip([1.0] * 4 + [2.0] * 6, ONSETS, strict=True))
    (block,) = eeg("mrp", path, "--event", name)["blocks"]
    assert (block["event"], block["averaged"]) == ("2", 6)
