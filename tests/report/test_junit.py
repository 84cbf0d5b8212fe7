from xml.etree import ElementTree

import pytest

from tankctl.report.junit import run_suite
from tests import runs


def outcomes(suite):
    return {case.get("name"): [child.tag for child in case] for case in suite.iter("testcase")}


def test_a_failed_check_carries_its_findings_text(cli, tmp_path):
    protocol = runs.short_protocol(tmp_path, "a<b", repeats=2)
    scenario = runs.write_toml(tmp_path / "s.toml", {"truth": {"depth_error_mm": 2}})
    flags = ["--emulate", "--scenario", scenario, "--no-figures", "--junit", tmp_path / "j.xml"]
    printed = cli("run", protocol, "--out", tmp_path / "run", *flags)
    [suite] = ElementTree.parse(tmp_path / "j.xml").getroot()
    assert (printed.status, suite.get("failures"), suite.get("name")) == (1, "1", "a<b (emulated)")
    assert suite.find("testcase[@name='depth_mismatch']/failure").text in printed.out
    assert (outcomes(suite)["complete"], outcomes(suite)["drift"]) == ([], ["skipped"])


def test_a_queue_has_a_suite_for_each_run(cli, tmp_path):
    protocols = [runs.short_protocol(tmp_path, name, repeats=2) for name in "ab"]
    flags = ["--emulate", "--no-figures", "--junit", tmp_path / "j.xml"]
    assert cli("queue", *protocols, "--out", tmp_path / "night", *flags).status == 0
    suites = ElementTree.parse(tmp_path / "j.xml").getroot()
    assert [suite.get("name") for suite in suites] == ["a (emulated)", "b (emulated)"]
    assert {suite.get(key) for suite in suites for key in ("failures", "errors", "skipped")} == {
        "0"
    }
    assert {"clipping", "low_signal"} < set(outcomes(suites[0]))


def test_a_refused_run_leaves_no_earlier_pass_and_a_bad_path_starts_nothing(cli, tmp_path):
    path = tmp_path / "j.xml"
    path.write_text("<testsuites/>", encoding="utf-8")
    assert cli("run", tmp_path / "missing.toml", "--emulate", "--junit", path).status == 2
    assert outcomes(ElementTree.parse(path)) == {"complete": ["error"]}
    printed = cli("run", "smoke", "--emulate", "--out", tmp_path / "run", "--junit", path / "x")
    assert (printed.status, (tmp_path / "run").exists()) == (2, False)


@pytest.mark.parametrize("slip", [("smoke", "--seed", "abc"), ("smoke", "--emulat"), ()])
def test_a_refused_command_line_leaves_no_earlier_pass(cli, tmp_path, slip):
    path = tmp_path / "j.xml"
    path.write_text("<testsuites/>", encoding="utf-8")
    assert cli("run", "--help", "--junit", path).status == 0
    assert outcomes(ElementTree.parse(path)) == {}
    assert cli("run", *slip, "--junit", path).status == 2
    assert outcomes(ElementTree.parse(path)) == {"complete": ["error"]}


def test_a_drive_that_is_not_known_to_be_off_is_an_error_though_every_traverse_is_in(
    cli, clean_run, tmp_path
):
    last_s = runs.journal(clean_run.folder, "traverse")[-1]["t"]
    unplugged = {"fault": [{"kind": "daq_unplug", "at_s": last_s + 0.001, "for_s": 1e5}]}
    scenario, folder = runs.write_toml(tmp_path / "s.toml", unplugged), tmp_path / "run"
    flags = ["--emulate", "--scenario", scenario, "--no-figures", "--junit", tmp_path / "j.xml"]
    assert cli("run", runs.short_protocol(tmp_path), "--out", folder, *flags).status == 3
    assert "STATE IS UNKNOWN" in ElementTree.parse(tmp_path / "j.xml").find(".//error").text
    analysed = cli("analyze", folder, "--no-figures")
    assert ("is complete" in analysed.out, "STATE IS UNKNOWN" in analysed.err) == (True, True)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "STATE IS UNKNOWN" in page.partition("No error was found")[0]


def test_an_incomplete_run_is_an_error_and_control_characters_stay_legal(clean_run):
    suite = run_suite("x", clean_run.summary | {"status": "incomplete", "stopped": "Jam \x1b[2J"})
    error = ElementTree.fromstring(ElementTree.tostring(suite)).find("testcase/error")
    assert error.text == "Jam \\x1b[2J"
