import subprocess
import sys
from pathlib import Path

import pytest

from tankctl.store.locks import folder_is_held
from tests.processes import wait_for

DYING_TEST = """
import os, sys
from pathlib import Path
from tests.processes import served
with served(Path(sys.argv[1])):
    os._exit(7)
"""


@pytest.mark.slow
def test_a_test_that_dies_leaves_no_emulator_running(tmp_path):
    root = Path(__file__).parents[1]
    assert subprocess.run([sys.executable, "-c", DYING_TEST, tmp_path], cwd=root).returncode == 7
    assert (tmp_path / "bench" / "events.jsonl").exists()
    wait_for(lambda: not folder_is_held(tmp_path / "bench"), timeout_s=20)
