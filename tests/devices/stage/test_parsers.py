"""Properties of the two reply parsers."""

from hypothesis import given
from hypothesis import strategies as st

from tankctl.devices.grbl import replies
from tankctl.devices.zaber import messages

latin_1 = st.binary(max_size=80).map(lambda data: data.decode("latin-1"))
points = st.lists(st.integers(-999_999, 999_999).map(lambda um: um / 1000), min_size=3, max_size=6)
unknown_fields = st.lists(
    st.from_regex(r"[A-E][a-z]{0,3}(:[0-9a-z,.]{0,8})?", fullmatch=True), max_size=4
)
states = st.sampled_from(["Idle", "Run", "Hold:0", "Hold:1", "Alarm", "Alarm:11", "Door:2", "Home"])


def status_line(state, point, fields=()):
    position = ",".join(f"{mm:.3f}" for mm in point)
    return "<" + "|".join([state, f"MPos:{position}", *fields, "FS:1080,0"]) + ">"


def zaber_line(message_id, position):
    body = f"01 1 {message_id:02d} OK BUSY -- {position}"
    return f"@{body}:{messages.checksum(body)}"


@given(latin_1, st.sampled_from(["{}", "<Idle|MPos:{}>", "error:{}", "@01 1 OK IDLE -- {}"]))
def test_any_bytes_give_a_reply_that_is_really_in_them_or_none(noise, frame):
    line = frame.format(noise)
    grbl, zaber = replies.parse(line), messages.parse(line)
    assert (grbl == replies.Answer()) == (line == "ok")
    assert not isinstance(grbl, replies.Status) or line.startswith(f"<{grbl.state}|")
    assert zaber is None or (zaber.data in line and line.isascii())


@given(states, points, unknown_fields)
def test_a_status_is_read_whatever_its_axes_and_extra_fields(state, point, fields):
    status = replies.parse(status_line(state, point, fields))
    assert status == replies.Status(state, tuple(point), feed=1080)


@given(states, points)
def test_a_lost_byte_changes_a_position_only_before_a_decimal_point(state, point):
    line = status_line(state, point[:3])
    for at, lost in enumerate(line):
        status = replies.parse(line[:at] + line[at + 1 :])
        if isinstance(status, replies.Status) and status.position != tuple(point[:3]):
            assert lost in "-0123456789"
            assert line[at + 1 :].lstrip("0123456789").startswith(".")


@given(states, points, st.integers(1, 40))
def test_a_cut_report_run_into_the_next_is_not_a_report(state, point, kept):
    line = status_line(state, point)
    assert isinstance(replies.parse(line[: min(kept, len(line) - 1)] + line), str)


@given(st.integers(0, 99), st.integers(-(10**9), 10**9), st.integers(0, 7))
def test_a_flipped_bit_never_passes_a_zaber_checksum(message_id, position, bit):
    line = zaber_line(message_id, position)
    whole = messages.parse(line)
    assert (whole.message_id, whole.data, whole.checked) == (message_id, str(position), True)
    for at, character in enumerate(line):
        reply = messages.parse(line[:at] + chr(ord(character) ^ 1 << bit) + line[at + 1 :])
        assert reply is None or reply == whole or not reply.checked


def test_a_zaber_command_has_the_documented_checksum():
    assert messages.command(1, 1, 2, "home") == b"/1 1 02 home:33\n"
