import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tankctl.errors import InputError
from tankctl.importers.reading import read_file
from tests.importers.samples import WAVES_V, lvm_text, save

NAMES = ["Disc", "Middle", "Outer"]
STYLES = st.tuples(
    st.sampled_from(["No", "One", "Multi"]), st.sampled_from([".\t", ",\t", ".,"])
).map(lambda style: {"x_columns": style[0], "mark": style[1][0], "separator": style[1][1]})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lvm")


@given(
    STYLES,
    st.lists(st.integers(1, 20), min_size=1, max_size=3),
    st.integers(1, 3),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_every_layout_gives_back_what_was_written(folder, style, lengths, count, encoding):
    written = WAVES_V[:count, : sum(lengths)]
    segments = np.split(written, np.cumsum(lengths)[:-1], axis=1)
    text = lvm_text(segments, NAMES[:count], unit="µV", **style)
    data = read_file(save(folder, text.replace("\n", "\r\n").encode(encoding), "a.lvm"))
    assert [(each.name, each.unit) for each in data.channels] == [(n, "µV") for n in NAMES[:count]]
    np.testing.assert_array_equal([each.values for each in data.channels], written)
    assert data.channels[-1].rate_hz == pytest.approx(1024, rel=1e-3)


@given(STYLES, st.integers(1, 600))
def test_a_file_cut_anywhere_keeps_only_true_samples(folder, style, cut):
    text = lvm_text(np.split(WAVES_V[:, :40], [30], axis=1), NAMES, **style)
    data = read_file(save(folder, text[:-cut], "a.lvm"))
    kept = len(data.channels[0].values)
    np.testing.assert_array_equal([each.values for each in data.channels], WAVES_V[:, :kept])
    assert kept >= 20
    assert kept in (30, 40) or any("promises" in note for note in data.notes)


@given(STYLES, st.integers(0, 700), st.integers(0, 30), st.text("\t\n,.-1eX_*", max_size=5))
def test_damage_gives_channels_or_a_refusal_naming_the_file(folder, style, at, lost, put):
    text = lvm_text(np.split(WAVES_V[:, :8], 2, axis=1), NAMES, **style)
    try:
        outcome = str(read_file(save(folder, text[:at] + put + text[at + lost :], "a.lvm")).path)
    except InputError as error:
        outcome = error.problem
    assert "a.lvm" in outcome


@pytest.mark.parametrize("x_columns", ["No", "One"])
def test_a_pause_between_segments_leaves_no_rate(tmp_path, x_columns):
    text = lvm_text(np.split(WAVES_V, 2, axis=1), NAMES, x_columns, starts_s=[0, 0.51])
    data = read_file(save(tmp_path, text, "a.lvm"))
    assert data.channels[0].rate_hz is None
    assert "has a gap" in data.notes[-1]


def test_appended_runs_stay_apart(tmp_path):
    text = lvm_text([WAVES_V[:1, :3]], ["Disc"]) + lvm_text([WAVES_V[:1, 3:5]], ["Disc"])
    channels = read_file(save(tmp_path, text, "named-wrongly.txt")).channels
    assert [(each.name, len(each.values)) for each in channels] == [("Disc", 3), ("run 2/Disc", 2)]


def test_a_channel_that_a_later_write_adds_is_noted(tmp_path):
    text = lvm_text([WAVES_V[:2, :3]], NAMES[:2]) + "\t0.1\t0.2\t0.34\n\t0.1\t0.2\t0.35\n"
    data = read_file(save(tmp_path, text, "a.lvm"))
    assert (
        "From line 18, 2 rows hold a number past the named channels (0.34, 0.35)" in data.notes[0]
    )


@pytest.mark.parametrize(
    ("delta_x", "rates"),
    [
        ("0.000020", "48,780 to 51,282"),
        ("0.000010", "95,238 to 105,263"),
        ("0.000977", "1,023 to 1,024"),
        ("0.001000", None),
        ("0.000100", None),
        ("2.000000E-5", None),
    ],
)
def test_a_rounded_interval_is_noted_where_it_may_hide_another_rate(tmp_path, delta_x, rates):
    text = lvm_text([WAVES_V[:1, :5]], ["Disc"]).replace("0.000977", delta_x)
    notes = read_file(save(tmp_path, text, "a.lvm")).notes
    assert [f"from {rates} S/s" in note for note in notes] == ([True] if rates else [])
