"""The host's side of each recording is played to the emulator, which must answer as Grbl did."""

import re

import pytest

from hardware_sim.stage.grbl.settings import COMMISSIONED, FACTORY
from tests.hardware_sim.stage.rig import StageRig
from tests.hardware_sim.stage.transcripts import is_reply, read_transcript

NEW_BOARD = {"settings": {f"${key}": float(FACTORY["grbl"][key]) for key in COMMISSIONED}}
BOARDS = {
    0: {"blank_eeprom": True},
    1: NEW_BOARD,
    2: NEW_BOARD,
    12: NEW_BOARD,
    15: NEW_BOARD | {"boot_delay_s": 1.0},
    16: {"y_switch": False},
    20: {"firmware": "grblhal", "blank_eeprom": True, "boot_delay_s": 0.95},
}
FAULTS = {"hardware reset": "stage_reset", "glitch 1": "limit_hit", "stall 1": "stall"}
MOVING_FIELDS = re.compile(r"(?<=Pos:)[^|]*|(?<=FS:)[^,]*")


def replay(rig, records):
    """Yields each record with what the emulator made of it, keeping the recorded gaps."""
    link, previous_s = rig.terminal(), 0.0
    if "event" in records[0]:  # power on, which the emulator has just done
        previous_s, records = records[0]["t"], records[1:]
    for record in records:
        if is_reply(record):
            if not record["data"].strip():
                continue
            line = link.read_line(rig.clock.now() + record["t"] - previous_s + 0.3)
            yield record, line and line.text
        elif "data" in record or "event" in record:
            rig.clock.sleep(record["t"] - previous_s)
            if "data" in record:
                link.send(record["data"].encode("latin-1"))
            else:
                rig.fault(FAULTS[record["event"]], for_s=60)
        else:
            if "true_mm" in record:
                yield record, rig.true_x_mm() + rig.x(0)
            continue
        previous_s = max(
            previous_s, record.get("t_end", record["t"]) if is_reply(record) else record["t"]
        )
    assert link.read_line(rig.clock.now() + 0.003) is None


@pytest.mark.parametrize("number", [*range(9), *range(10, 21)])
def test_the_emulator_gives_the_recorded_replies(shared, number):
    options = {"boot_delay_s": 0.0, "latency_s": 0.0, "reboot_on_open": False, "backlash_mm": 0.0}
    records = read_transcript(shared, number)
    # Grbl frees a planner slot before its steps are taken (18); grblHAL's clock was coarse (20).
    slack_mm = {11: 0.35 / 25.4, 18: 1.0, 20: 2.0}.get(number, 0.35)
    with StageRig(**options | BOARDS.get(number, {})) as rig:
        for record, got in replay(rig, records):
            if "true_mm" in record:
                assert got == pytest.approx(record["true_mm"][0], abs=0.35), record
                continue
            expected = record["data"].strip()
            assert MOVING_FIELDS.sub("", got or "") == MOVING_FIELDS.sub("", expected), record
            if "Pos:" in expected:
                ours, theirs = (
                    MOVING_FIELDS.search(text)[0].split(",") for text in (got, expected)
                )
                assert [*map(float, ours)] == pytest.approx([*map(float, theirs)], abs=slack_mm), (
                    record
                )


@pytest.mark.parametrize("number", [4, 14, 17])
def test_moves_and_homing_take_the_recorded_time(shared, number):
    with StageRig(boot_delay_s=0.0, latency_s=0.0, reboot_on_open=False) as rig:
        lags_s = [
            rig.clock.now() - record["t"]
            for record, _ in replay(rig, read_transcript(shared, number))
            if is_reply(record)
        ]
    assert max(map(abs, lags_s)) < 0.06


@pytest.mark.parametrize(
    ("number", "options", "start_z_mm"),
    [
        (21, {"z_guard_depth_mm": 4}, -10),
        (23, {"homing_axes": "X"}, -30),
        (24, {"normally_closed": True}, -10),
    ],
)
def test_the_recorded_incidents_take_the_emulated_dipole_to_the_same_places(
    shared, number, options, start_z_mm
):
    records = read_transcript(shared, number)
    with StageRig(**{"homing_axes": "XZ", "y_switch": False} | options) as rig:
        rig.stage.carriage.z.place(start_z_mm)
        heard, true_z_mm = [], []
        for record in records:
            # A little late, as the recorded host acted the moment that a reply came.
            rig.clock.sleep(max(record["t"] * 1.01 - rig.clock.now(), 0))
            if record.get("event") == "port opened: DTR reset":
                link = rig.terminal()
                heard += rig.talk(link, b"", 0)
            elif record.get("from") == "host" and record["data"].strip("!?"):
                heard += rig.talk(link, record["data"].encode("latin-1"), 0.03)
            elif "true_mm" in record:
                heard += rig.talk(link, b"", 0.2)
                true_z_mm.append((-80 + rig.true_depth_mm(), record["true_mm"][2]))
        heard += rig.talk(link, b"", 2) + rig.talk(link, b"?")
    said = "".join(record["data"] for record in records if is_reply(record))
    ours, theirs = zip(*true_z_mm, strict=True)
    assert ours == pytest.approx(theirs, abs=0.05)
    assert re.findall(r"ALARM:\d", "".join(heard)) == re.findall(r"ALARM:\d", said)
    assert set(re.findall(r"Pn:\w+", " ".join(heard))) == set(re.findall(r"Pn:\w+", said))
