import h5py
import numpy as np
import pytest
from scipy.io import savemat

from tankctl.importers.reading import read_file

DATA = np.arange(30.0).reshape(3, 10) ** 2
TEXTS = {"labels": ["disc", "flag", ""], "units": ["mV", "", "uV"]}


def write_v5(path):
    savemat(path, {"data": DATA} | {key: np.array(each, object) for key, each in TEXTS.items()})


def write_v73(path):
    with h5py.File(path, "w") as file:
        file["data"] = DATA.T
        for key, texts in TEXTS.items():
            cells = file.create_dataset(key, (len(texts), 1), h5py.ref_dtype)
            for index, text in enumerate(texts):
                letters = np.array([[ord(letter)] for letter in text or "\0\0"], np.uint16)
                cell = file.create_dataset(f"#refs#/{key}{index}", data=letters)
                cell.attrs["MATLAB_class"] = np.bytes_("char")
                if not text:
                    cell.attrs["MATLAB_empty"] = 1
                cells[index, 0] = cell.ref


@pytest.mark.parametrize("write", [write_v5, write_v73])
def test_an_empty_label_or_unit_leaves_the_others_in_force(tmp_path, write):
    write(tmp_path / "a.mat")
    read = [(each.name, each.unit) for each in read_file(tmp_path / "a.mat").channels]
    assert read == [("disc", "mV"), ("flag", None), ("data column 3", "uV")]
