"""The driver, fed the bytes that real Grbl firmware sent."""

import itertools
from collections import deque
from contextlib import suppress

import pytest

from tankctl.config.rig import StageSettings
from tankctl.devices.grbl.controller import X, read_controller
from tankctl.devices.grbl.dialogue import Dialogue
from tankctl.devices.grbl.replies import Alarm, Answer, Banner, Status, parse
from tankctl.devices.grbl.watch import Leg, Watch
from tankctl.devices.serial_link import SerialLink
from tankctl.devices.stage_reports import Poll, with_reports
from tankctl.errors import StageFault, TankctlError
from tankctl.records.motion import Motion
from tests.hardware_sim.stage.transcripts import is_reply, read_transcript

RIG = StageSettings(driver="grbl", port="loop://", x_centre_mm=-100, z_surface_mm=-80)


class Playback:
    """A clock whose port gives recorded bytes at their recorded times, a few at once."""

    def __init__(self, records):
        self._now_s = records[0]["t"]
        self._pieces = deque(
            (record["t"], record["data"][at : at + 7].encode("latin-1"))
            for record in filter(is_reply, records)
            for at in range(0, len(record["data"]), 7)
        )

    def now(self):
        return self._now_s

    def write(self, port, data):
        pass

    def read(self, port, timeout_s):
        if not self._pieces or self._pieces[0][0] > self._now_s + timeout_s:
            self._now_s += timeout_s
            return b""
        time_s, data = self._pieces.popleft()
        self._now_s = max(self._now_s, time_s)
        return data


def hearing(records):
    clock = Playback(records)
    link = SerialLink("loop://", 115200, clock)
    link.open()
    return Dialogue(link, clock)


def after(records, command):
    return [*itertools.dropwhile(lambda record: record.get("data") != command, records)]


def follow(records, from_mm, to_mm):
    dialogue = hearing(records)
    dialogue.send("the move", "its fence")
    Watch(dialogue, {X: Leg(from_mm, to_mm, 0.007)}, 0.2, lambda: None).until_arrival(10)
    return dialogue.clock.now()


def test_every_recorded_line_is_understood(shared):
    kinds = {"<": Status, "ok": Answer, "error:": Answer, "ALARM:": Alarm, "Grbl": Banner, "": str}
    for number in [*range(9), *range(10, 21)]:
        for record in filter(is_reply, read_transcript(shared, number)):
            line = record["data"].strip()
            expected = next(kind for start, kind in kinds.items() if line.startswith(start))
            assert isinstance(parse(line), expected), line


def test_a_recorded_sweep_ends_at_its_idle_report(shared):
    records = after(read_transcript(shared, 4), "G1X-150F1080\n")
    # The recording's host polled once in 5.6 s; its other polls are borrowed from the way out.
    running = [record for record in records if "<Run" in record.get("data", "")]
    records = sorted(
        [*records, *(running[0] | {"t": t} for t in (14.5, 16.5))], key=lambda r: r["t"]
    )
    assert follow(records, -50, -150) == pytest.approx(17.372, abs=0.001)


@pytest.mark.parametrize(
    ("number", "move", "complaint"),
    [
        (6, "G1X-60F1080\n", "ALARM:3"),
        (7, "G1X50F1080\n", "ALARM:2"),
        (8, "G1X-60F1080\n", "ALARM:1"),
        (15, "G1X-10F500\n", "restarted"),
        (5, "G1X-40F1080\n", "Hold"),
        (3, "G1X-5F1080\n", "error:9"),
        (16, "$H\n", "ALARM:9"),
    ],
)
def test_recorded_failures_are_failures(shared, number, move, complaint):
    records = after(read_transcript(shared, number), move)
    if number == 16:
        records = records[1:]  # homing is silent for longer than a move may be
    with pytest.raises(TankctlError, match=complaint):
        follow(records, -1, -60)


@pytest.mark.parametrize(("number", "unit_mm", "last_mm"), [(10, 1, -10), (11, 25.4, -25.4)])
def test_work_positions_and_inches_become_machine_millimetres(shared, number, unit_mm, last_mm):
    records = after(read_transcript(shared, number), "$H\n")
    dialogue = hearing([record for record in records if record["t"] < 3.26 or number == 11])
    dialogue.unit_mm = unit_mm
    dialogue.listen(5)
    assert dialogue.report.position_mm == pytest.approx((last_mm, -1, -1), abs=0.002)


@pytest.mark.parametrize(("number", "speed_mm_s"), [(1, 50), (2, 500 / 60), (20, 500 / 60)])
def test_recorded_settings_give_the_limits(shared, number, speed_mm_s):
    dump = [*filter(is_reply, after(read_transcript(shared, number), "$$\n"))]
    dump = dump[: [record["data"] for record in dump].index("ok\r\n") + 1]
    answers = enumerate([dump[:1], dump[-1:], dump, dump])
    dialogue = hearing([record | {"t": t / 10} for t, records in answers for record in records])
    limits = read_controller(dialogue, RIG).limits()
    assert (limits.x.travel_mm, limits.x.max_speed_mm_s) == ((-199, -1), speed_mm_s)


@pytest.mark.parametrize(
    ("number", "move", "motion", "kept"),
    [
        (4, "G1X-50F1080\n", Motion(-150, -50, 18, 200, 5.837), 31),
        (12, "G1X-25F1080\n", Motion(0, -25, 18, 10, 0.263), None),
    ],
)
def test_recorded_polls_are_kept_and_a_silent_clamp_is_caught(shared, number, move, motion, kept):
    records = after(read_transcript(shared, number), move)
    polls = [
        Poll(asked["t"], 0, parse(answer["data"].strip()).position[X])
        for asked, answer in itertools.pairwise(records)
        if asked.get("data") == "?" and "<Run" in answer.get("data", "") and asked["t"] < 12
    ]
    if kept:
        assert len(with_reports(motion, polls, 0.007).reports) == kept
    else:
        with pytest.raises(StageFault, match="instead of 18 mm/s"):
            with_reports(motion, polls, 0.007)


def test_the_recorded_hold_button_trips_the_interlock(shared):
    dialogue = hearing(read_transcript(shared, 25))
    with pytest.raises(StageFault, match="restarted"):
        dialogue.listen(10)
    assert "hold button" in str(dialogue.stops.interlock.tripped)


@pytest.mark.parametrize(
    ("number", "is_too_old", "is_fluidnc", "said"),
    [(22, True, False, []), (26, False, True, []), (27, False, True, ["line 12", "is invalid"])],
)
def test_other_recorded_firmware_is_recognised(shared, number, is_too_old, is_fluidnc, said):
    dialogue = hearing(read_transcript(shared, number))
    while dialogue.clock.now() < 70:
        with suppress(StageFault):  # its banners
            dialogue.listen(70)
    assert (dialogue.is_too_old, dialogue.is_fluidnc) == (is_too_old, is_fluidnc)
    assert all(words in message for words, message in zip(said, dialogue.messages, strict=True))
