import signal

import pytest

from tankctl import api
from tankctl.sequencer.machine import STATES
from tests import runs


@pytest.mark.parametrize("state", STATES)
def test_a_signal_in_every_state_and_a_second_during_clean_up(tmp_path, state):
    first, second = (signal.SIGINT, signal.SIGTERM)[:: 1 if STATES.index(state) % 2 else -1]
    sent = []

    def interrupt(progress):
        if progress.state == state or sent:
            sent.append(second if sent else first)
            signal.raise_signal(sent[-1])

    handlers = signal.getsignal(first), signal.getsignal(second)
    scenario = {"fault": [runs.fault("stage_reset", 1.5)] * (state == "fault")}
    with pytest.raises(api.Interrupted) as stopped:
        runs.emulate(tmp_path, scenario, on_progress=interrupt, repeats=2)
    assert stopped.value.exit_status == 128 + first
    assert (signal.getsignal(first), signal.getsignal(second)) == handlers
    runs.assert_left_safe(tmp_path / "run")
    kept = runs.raw_files(tmp_path / "run")
    if state in ("check", "store"):
        assert len(kept) == 1  # a traverse that was recorded whole is not thrown away

    resumed = api.resume(tmp_path / "run", figures=False)
    assert resumed.passed
    assert len(runs.raw_files(resumed.folder)) == 2
    assert kept.items() <= runs.raw_files(resumed.folder).items()
