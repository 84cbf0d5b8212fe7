import gc
import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

# Before numpy loads: the workers fill the cores already, and its threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from tankctl.cli.main import main
from tests import runs

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_collection_finish():
    # Searching the loaded modules and tests for cycles, over and over, is a tenth of the time.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of transcripts, reference values and public sample files."""
    if not SHARED.is_dir():
        pytest.skip("needs the reference files in ../shared, which are not part of the project")
    return SHARED


@pytest.fixture(scope="session")
def reference(shared):
    return json.loads((shared / "reference" / "values.json").read_text(encoding="utf-8"))


@dataclass
class Printed:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a tankctl command in this process."""

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Printed(stopped.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def clean_run_of(tmp_path_factory):
    """A short run on the healthy bench, made once for each scan. Copy it before changing it."""
    made = {}

    def run(**scan):
        if str(scan) not in made:
            made[str(scan)] = runs.emulate(tmp_path_factory.mktemp("clean"), **scan)
        return made[str(scan)]

    return run


@pytest.fixture(scope="session")
def clean_run(clean_run_of):
    return clean_run_of()


@pytest.fixture
def finished(clean_run, tmp_path):
    return Path(shutil.copytree(clean_run.folder, tmp_path / "run"))
