import sys
import zipfile

import h5py
import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from tankctl.errors import InputError
from tankctl.importers import datafile
from tankctl.importers.options import ReadOptions
from tankctl.importers.reading import read_file
from tankctl.importers.traverses import read_traverses
from tankctl.store.raw import encode
from tests.importers.samples import (
    PROFILE_HEADER,
    PROFILE_V,
    PROTOCOL,
    TIME_S,
    WAVES_V,
    profile_rows,
    save,
    save_workbook,
)

NAMES = ["disc", "middle", "outer"]
NUMBERS = [[float(cell) for cell in row] for row in profile_rows()]
MILLIVOLTS = dict(zip(NAMES, WAVES_V * 1e3, strict=True))


def assert_is_the_waveform(path, **options):
    (record,) = read_traverses([path], PROTOCOL, **options).records
    np.testing.assert_allclose(record.volts, WAVES_V, rtol=1e-6)
    assert record.rate_hz == pytest.approx(1024)


def save_tdms(folder, **properties):
    properties |= {"wf_increment": 1 / 1024, "unit_string": "mV"}
    with TdmsWriter(folder / "data.tdms") as writer:
        for half in np.split(WAVES_V * 1e3, 2, axis=1):
            pairs = zip(NAMES, half, strict=True)
            writer.write_segment([ChannelObject("Scan", *pair, properties) for pair in pairs])
    return folder / "data.tdms"


def save_mat(folder, variables, **options):
    savemat(folder / "data.mat", variables, **options)
    return folder / "data.mat"


def rewrite_sheet(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new) if "sheet1" in name else content)


@pytest.mark.parametrize("rows", [NUMBERS, profile_rows()], ids=["numbers", "numbers as text"])
def test_the_sheet_with_the_table_is_found(tmp_path, rows):
    notes = [["Tank test"], ["Salt", 9], ["Operator", "Kim"], ["Depth", 10]]
    path = save_workbook(tmp_path, Notes=notes, Data=[["Title"], [], PROFILE_HEADER, *rows])
    records = read_traverses([path.rename(tmp_path / "book.csv")], PROTOCOL).records
    np.testing.assert_array_equal([record.volts for record in records], PROFILE_V)


def test_sheets_are_joined_only_when_their_depths_differ(tmp_path):
    table = [PROFILE_HEADER, *NUMBERS]
    deeper = [PROFILE_HEADER, *([20, *row[1:]] for row in NUMBERS)]
    imported = read_traverses([save_workbook(tmp_path, A=table, B=deeper)], PROTOCOL)
    assert [record.depth_mm for record in imported.records] == [10, 10, 20, 20]

    path = save_workbook(tmp_path, A=table, B=table)
    with pytest.raises(InputError, match="more than once, in 'A', 'B'"):
        read_traverses([path], PROTOCOL)
    chosen = read_traverses([path], PROTOCOL, channels=["B/disc_v", "B/ring1_v", "B/ring2_v"])
    np.testing.assert_array_equal([record.volts for record in chosen.records], PROFILE_V)


def test_a_formula_gives_its_saved_result_or_a_refusal(tmp_path):
    path = save_workbook(tmp_path, A=[["a", "b"], [1, 1.234], [2, "=A3*2"], [3, 6]])
    with pytest.raises(InputError, match=r"line 3, column 'b': the formula .* no saved result"):
        read_file(path)
    for empty in (b"<v />", b"<v/>", b"<v></v>"):
        rewrite_sheet(path, empty, b"<v>4</v>")
    assert read_file(path).channels[1].values.tolist() == [1.234, 4, 6]


def test_tdms_gives_units_and_rate(tmp_path):
    assert_is_the_waveform(save_tdms(tmp_path))


def test_a_cut_tdms_file_keeps_true_samples_and_says_so(tmp_path):
    whole = save_tdms(tmp_path).read_bytes()
    second = whole.rindex(b"TDSm")
    for size in (second + 10, second + 60, len(whole) - 5000, len(whole) - 3):
        data = read_file(save(tmp_path, whole[:size], "cut.tdms"))
        assert "cut" in data.notes[0]
        for channel, written in zip(data.channels, WAVES_V * 1e3, strict=True):
            assert len(channel.values) >= 512
            np.testing.assert_array_equal(channel.values, written[: len(channel.values)])


def test_tdms_counts_under_an_unknown_scale_are_not_taken_for_volts(tmp_path):
    path = save_tdms(tmp_path, **{"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Odd"})
    with pytest.raises(InputError, match="Unsupported scale type: Odd"):
        read_file(path)


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"t": TIME_S, "units": "mV", **MILLIVOLTS}, {}),
        ({"Fs": 1024, "scan": {"unit": "mV", **MILLIVOLTS}}, {}),
        ({"time_ms": TIME_S * 1e3, "scan": {"unit": "mV", **MILLIVOLTS}}, {}),
        ({"data_v": WAVES_V.T, "labels": np.array(NAMES, dtype=object), "dt": 1 / 1024}, {}),
        ({"data_mV": WAVES_V[::-1] * 1e3}, {"channels": ["3", "2", "1"], "rate_hz": 1024}),
    ],
)
def test_mat_vectors_structs_and_matrices(tmp_path, variables, options):
    assert_is_the_waveform(save_mat(tmp_path, variables, do_compression=True), **options)


def test_mat_v73(tmp_path):
    path = tmp_path / "data.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file["scan/data_v"] = WAVES_V
        file["scan/fs"] = [[1024.0]]
        for name in NAMES:
            file[f"#refs#/{name}"] = np.array([[ord(letter)] for letter in name], np.uint16)
            file[f"#refs#/{name}"].attrs["MATLAB_class"] = np.bytes_("char")
        references = [[file[f"#refs#/{name}"].ref] for name in NAMES]
        file.create_dataset("scan/names", data=references, dtype=h5py.ref_dtype)
    assert_is_the_waveform(path)


def test_a_cut_mat_file_keeps_its_whole_variables(tmp_path):
    data = read_file(save(tmp_path, save_mat(tmp_path, MILLIVOLTS).read_bytes()[:-100]))
    assert [channel.name for channel in data.channels] == ["disc", "middle"]
    assert "cut short" in data.notes[0]


@pytest.mark.parametrize("at", [145, 176], ids=["complex flag", "element type"])
def test_a_damaged_mat_file_does_not_reach_scipy(tmp_path, at):
    content = bytearray(save_mat(tmp_path, MILLIVOLTS).read_bytes())
    content[at] = 8
    with pytest.raises(InputError, match="cannot be read as a MAT file"):
        read_file(save(tmp_path, bytes(content)))


def test_own_raw_files_can_be_inspected(tmp_path):
    (record,) = read_traverses([save_tdms(tmp_path)], PROTOCOL).records
    path = save(tmp_path, encode(record, emulated=True), "raw.h5")
    np.testing.assert_array_equal([each.values for each in read_file(path).channels], record.volts)
    with pytest.raises(InputError, match="tankctl analyze"):
        read_traverses([path], PROTOCOL)


def test_small_files_that_unpack_past_the_limit_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(datafile, "MAX_UNPACKED_BYTES", 50_000)
    with h5py.File(tmp_path / "sparse.h5", "w") as file:
        file.create_dataset("disc", shape=(10**12,), dtype=float, chunks=(10,))
    for path in (
        save_mat(tmp_path, {"scan": {"disc": np.zeros(10_000)}}, do_compression=True),
        save_workbook(tmp_path, A=[["x" * 30_000, "y" * 30_000]]),
        tmp_path / "sparse.h5",
    ):
        assert path.stat().st_size < 10_000
        with pytest.raises(InputError, match="past the limit"):
            read_file(path)


def test_a_damaged_workbook_is_named(tmp_path):
    path = save(tmp_path, save_workbook(tmp_path, A=NUMBERS).read_bytes()[:2000], "cut.xlsx")
    with pytest.raises(InputError, match=r"cut\.xlsx cannot be read as an xlsx workbook"):
        read_file(path)


def test_a_missing_library_names_its_extra(tmp_path, monkeypatch):
    paths = {"nptdms": save_tdms(tmp_path), "openpyxl": save_workbook(tmp_path, A=NUMBERS)}
    for module, path in paths.items():
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(InputError, match=r"tankctl\[formats\]"):
            read_file(path)


@pytest.mark.parametrize(
    "timing",
    [
        {"Tinterval": 1 / 1024},
        {"isi": 1e3 / 1024, "isi_units": "ms"},
        {"sample_period_us": 1e6 / 1024},
        {"Fs_kHz": 1.024},
        {"samplerate": [1024.0] * 3},
        {"isi": 2.5, "fs": 1024},
    ],
    ids=str,
)
def test_a_mat_files_rate_goes_by_many_names(tmp_path, timing):
    assert_is_the_waveform(save_mat(tmp_path, {**timing, "units": "mV", **MILLIVOLTS}))


def test_channels_packed_end_to_end_are_cut_apart(tmp_path):
    starts = 1 + 512 * np.arange(6).reshape(2, 3).T
    variables = {
        "data": np.concatenate(np.split(WAVES_V, 2, axis=1), axis=None),
        "datastart": starts,
        "dataend": starts + 511,
        "titles": NAMES,
        "samplerate": np.full((3, 2), 1024),
        "unittext": ["V", "mV"],
        "unittextmap": [[1, 1], [2, 2], [1, 1]],
    }
    channel = read_file(save_mat(tmp_path, variables)).channels[4]
    assert (channel.name, channel.unit, channel.rate_hz) == ("block 2/middle", "mV", 1024)
    np.testing.assert_array_equal(channel.values, WAVES_V[1, 512:])
    with pytest.raises(InputError, match="32-bit floating point"):
        read_file(save_mat(tmp_path, variables | {"scaleunits": 1e-3}))


def test_variables_of_no_use_are_named_and_the_rest_read(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["disc"] = WAVES_V[:1]
        file["scan"] = np.ones((1, 6), np.uint32)
        file["scan"].attrs.update(MATLAB_class=np.bytes_("table"), MATLAB_object_decode=3)
        file["tags"] = np.full((2, 2, 3), 65, np.uint16)
        file["tags"].attrs["MATLAB_class"] = np.bytes_("char")
    data = read_file(tmp_path / "a.mat")
    assert [channel.name for channel in data.channels] == ["disc"]
    assert "'scan' is a MATLAB table" in data.notes[0]
    assert "writetable" in data.notes[0]
    assert "'tags'" in data.notes[1]


def cell(*texts):
    return np.array(texts, dtype=object)


def test_separate_vectors_take_their_units_by_name(tmp_path):
    listed = {"names": cell("outer", "disc", "middle"), "units": cell("mV", "V", "mV")}
    assert_is_the_waveform(
        save_mat(tmp_path, {**MILLIVOLTS, "disc": WAVES_V[0], "t": TIME_S, **listed})
    )


def test_units_that_cannot_be_paired_with_vectors_are_asked_about(tmp_path):
    path = save_mat(tmp_path, {**MILLIVOLTS, "t": TIME_S, "units": cell("V", "mV", "mV")})
    with pytest.raises(InputError, match="unknown unit 'V or mV'"):
        read_traverses([path], PROTOCOL)
    assert_is_the_waveform(path, options=ReadOptions(unit="mV"))


def test_one_unit_beside_a_struct_holds_inside_it(tmp_path):
    assert_is_the_waveform(save_mat(tmp_path, {"scan": MILLIVOLTS, "fs": 1024, "units": "mV"}))


def test_an_implausible_swing_is_quoted_with_its_own_channel(tmp_path):
    swings = {"disc": 0.001, "middle": 500, "outer_v": 900}
    vectors = {name: np.resize([0, swing], 1024) for name, swing in swings.items()}
    with pytest.raises(InputError, match="'middle' has no unit, and a swing of 500 V"):
        read_traverses([save_mat(tmp_path, vectors | {"fs": 1024})], PROTOCOL)


def test_a_v73_struct_array_is_a_group_for_each_element(tmp_path):
    path = tmp_path / "data.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        for field, values in {"data_v": WAVES_V, "fs": [[1024.0]] * 3}.items():
            parts = [file.create_dataset(f"#refs#/{field}{n}", data=[values[n]]) for n in range(3)]
            file.create_dataset(f"ch/{field}", data=[[p.ref] for p in parts], dtype=h5py.ref_dtype)
        file["ch"].attrs["MATLAB_class"] = np.bytes_("struct")
    assert_is_the_waveform(path, channels=[f"ch({n})/data_v" for n in (1, 2, 3)])


def test_a_matrixs_time_column_goes_by_its_number(tmp_path):
    variables = {"data": np.vstack([TIME_S, WAVES_V]).T}
    options = {"channels": ["2", "3", "4"], "options": ReadOptions(time_column="1", unit="V")}
    assert_is_the_waveform(save_mat(tmp_path, variables), **options)
    with pytest.raises(InputError, match="'data column 1' and 'more column 1'"):
        assert_is_the_waveform(save_mat(tmp_path, variables | {"more": np.eye(2)}), **options)


def test_a_group_that_was_not_chosen_is_not_said_to_lack_the_elements(tmp_path):
    scan = {"units": "mV", **MILLIVOLTS}
    path = save_mat(tmp_path, {"fs": 1024, "a": scan, "b": scan})
    imported = read_traverses([path], PROTOCOL, channels=[f"b/{name}" for name in NAMES])
    assert "Left out, as not chosen by --channels: a." in imported.notes[0]
