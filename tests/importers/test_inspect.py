import json

import pytest

from tests.importers.samples import save

# Each channel's samples, the first one's rate, and the first values of as many as are known.
PUBLIC_FILES = {
    "lvm/short.lvm": ([10] * 2, 25_600, [0.914018, 1.204792]),
    "lvm/multi_time_column.lvm": ([3] * 2, 51_200, [-0.035229, 0.532608]),
    "lvm/with_comments.lvm": ([9] * 3, None, [1.833787, 5.479238, 0]),
    "lvm/with_empty_fields.lvm": ([7, 7, 0, 0, 0, 0, 7], 1000, [-0.011923]),
    "lvm/long_single_header_multi_ch.lvm": ([16_384] * 3, 1 / 0.000977, [0.05253]),
    "lvm/headerless_inf.lvm": ([930] * 3, None, [0, None]),
    "lvm/lv2026_appended_runs.lvm": ([3, 3, 2], 1, [1, 4, 7]),
    "lvm/lv2026_comments.lvm": ([12], None, [0]),
    "tdms/raw1.tdms": ([2000] * 7, 50_000, [-0.1840266]),
    "tdms/raw_timestamps.tdms": ([128], 1000, [0]),
    "tdms/IncrementalMetaInformationInterleavedData.tdms": ([2] * 11, None, []),
}


@pytest.mark.parametrize("name", PUBLIC_FILES)
def test_public_sample_files(cli, shared, name):
    samples, rate_hz, firsts = PUBLIC_FILES[name]
    channels = json.loads(cli("inspect", shared / "formats" / name, "--json").out)["channels"]
    assert [channel["samples"] for channel in channels] == samples
    assert channels[0]["rate_hz"] == pytest.approx(rate_hz)
    assert [channel["first"] for channel in channels[: len(firsts)]] == pytest.approx(firsts)


def test_an_extended_float_channel_is_named(cli, shared):
    printed = cli("inspect", shared / "formats" / "tdms" / "tedium-test-file.tdms")
    assert printed.status == 2
    assert "extended-precision float" in printed.err


def test_json_is_strict_and_alone(cli, tmp_path):
    path = save(tmp_path, "t (ms),Disc (mV)\n0,1.5\n1,\n2,Inf\nEnd\n")
    printed = json.loads(cli("inspect", path, "--json").out)
    (channel,) = printed["channels"]
    assert channel == {"name": "Disc (mV)", "samples": 3, "rate_hz": 1000, "unit": "mV"} | {
        "first": 1.5,
        "last": None,
        "missing": 1,
        "group": None,
    }
    assert "line 5" in printed["notes"][0]


def test_names_cannot_command_the_terminal(cli, tmp_path):
    printed = cli("inspect", save(tmp_path, "a\x1b[2J,b\n1,2\n"))
    assert "a\\x1b[2J" in printed.out
