"""What the commands say when a run's folder is not as they left it."""

from importlib import metadata

import pytest

from tankctl import api
from tests import runs


def test_a_folder_moved_in_mid_run_is_a_fault_and_resumes_where_it_is(tmp_path):
    def move(progress):
        if progress.done == 1 and (tmp_path / "run").exists():
            (tmp_path / "run").rename(tmp_path / "moved")

    with pytest.raises(api.Fault, match=r"was moved, or its disk was lost.*The drive is off"):
        runs.emulate(tmp_path, on_progress=move)
    assert api.resume(tmp_path / "moved", figures=False).exit_status == 0


def test_a_run_is_analysed_though_the_package_is_being_reinstalled(tmp_path, mocker):
    folder = runs.emulate(tmp_path).folder
    mocker.patch("importlib.metadata.version", side_effect=metadata.PackageNotFoundError)
    assert api.analyze(folder, figures=False).passed


def test_the_junit_file_may_go_in_the_runs_own_folder(cli, tmp_path):
    protocol, out = runs.short_protocol(tmp_path), tmp_path / "new"
    flags = ("--emulate", "--no-figures", "--out", out, "--junit", out / "checks.xml")
    assert cli("run", protocol, *flags).status == 0
    assert 'errors="0"' in (out / "checks.xml").read_text()
