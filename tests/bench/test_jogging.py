"""A move by hand is as safe from lost steps as a run's."""

from contextlib import contextmanager

import pytest

from tankctl import api
from tankctl.bench.live_session import LiveSession
from tankctl.bench.positioning import Jogger
from tests import runs
from tests.bench.virtual import virtual_bench

PROTOCOL = api.load_protocol("smoke")


@contextmanager
def stalled_on_the_way_down(folder, stage, answer):
    """Yield a jogger that believes in 30 mm while the dipole is at 10, and the questions asked."""
    lost = {"kind": "z_stall", "at_s": 100, "for_s": 20}
    scenario = {"fault": [lost], "stage": {"zaber_encoder": False}, "daq": {"sync_line": False}}
    asked = []
    with virtual_bench(folder, PROTOCOL, scenario, stage) as held:
        hardware, jogger = held.hardware, Jogger(held, PROTOCOL)
        held.ask_with(lambda question: asked.append(question) or answer)
        hardware.connect_stage()
        hardware.home()
        jogger.move(5, 10)
        hardware.pause(100 - hardware.clock.now())
        jogger.move(None, 30)
        hardware.pause(20)
        yield jogger, asked
    assert runs.lines(folder / "events.jsonl", "collision") == []


@pytest.mark.parametrize("stage", ["grbl", "zaber"])
def test_a_rise_that_could_hit_the_electrode_homes_first_and_comes_back(tmp_path, stage):
    with stalled_on_the_way_down(tmp_path, stage, answer=True) as (jogger, asked):
        jogger.move(None, 15)
        place = jogger.place()
    assert (place.x_mm, place.depth_mm, len(asked)) == pytest.approx((5, 15, 1), abs=0.01)


def test_nothing_moves_if_the_path_is_not_clear(tmp_path):
    with stalled_on_the_way_down(tmp_path, "grbl", answer=False) as (jogger, _):
        before = jogger.place()
        with pytest.raises(api.InputError, match="must home before it rises to 15 mm"):
            jogger.move(0, 15)
        assert jogger.place() == before


def test_the_hardware_refuses_such_a_rise_whoever_asks(tmp_path):
    with stalled_on_the_way_down(tmp_path, "grbl", answer=True) as (jogger, _):
        with pytest.raises(api.InputError, match="must home before it rises to 15 mm"):
            jogger.held.hardware.move_to(None, 15)
        assert jogger.place().depth_mm == pytest.approx(30)


def test_a_safe_rise_or_a_refused_move_asks_nothing(tmp_path):
    with stalled_on_the_way_down(tmp_path, "grbl", answer=True) as (jogger, asked):
        with pytest.raises(api.InputError, match="least depth"):
            jogger.move(None, 1)
        jogger.move(None, 22)
        assert (jogger.place().depth_mm, asked) == (pytest.approx(22), [])


def test_the_console_turns_the_drive_off_before_it_asks(tmp_path):
    drive_when_asked = []

    def confirm(_):
        drive_when_asked.append(runs.lines(tmp_path / "events.jsonl", "drive")[-1]["state"])
        return True

    with virtual_bench(tmp_path, PROTOCOL, {}) as held:
        held.ask_with(confirm)
        session = LiveSession(held, PROTOCOL, may_move=lambda: True)
        session.set_drive(True)
        for depth_mm in (10, 30, 15):
            session.move("depth", depth_mm, relative=False)
            frame = session.next_frame()
    assert (drive_when_asked, frame.place.depth_mm) == (["off"], pytest.approx(15))
