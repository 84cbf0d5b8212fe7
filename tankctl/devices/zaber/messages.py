"""Commands and replies, as they are on the wire."""

import re
from dataclasses import dataclass

_REPLY = re.compile(
    r"@(?P<body>(\d\d) (\d) (?:(\d\d) )?(OK|RJ) (IDLE|BUSY) (--|[A-Z]{2}) ([ -9;-~]+))"
    r"(?::(?P<checksum>[0-9A-Fa-f]{2}))?",
    re.ASCII,
)


@dataclass(frozen=True)
class Reply:
    device: int
    axis: int
    message_id: int | None
    accepted: bool
    busy: bool
    flag: str  # only the most urgent one, or "--"
    data: str
    checked: bool  # it came with a checksum, and that was right


def checksum(body: str) -> str:
    return f"{-sum(body.encode('ascii')) % 256:02X}"


def command(device: int, axis: int, message_id: int, words: str) -> bytes:
    body = f"{device} {axis} {message_id:02d} {words}"
    return f"/{body}:{checksum(body)}\n".encode("ascii")


def parse(line: str) -> Reply | None:
    """Return the reply, or None for an alert, an info line or anything damaged."""
    match = _REPLY.fullmatch(line)
    if not match or (match["checksum"] and match["checksum"].upper() != checksum(match["body"])):
        return None
    _, device, axis, message_id, verdict, state, flag, data, given = match.groups()
    return Reply(
        int(device),
        int(axis),
        int(message_id) if message_id else None,
        verdict == "OK",
        state == "BUSY",
        flag,
        data,
        checked=given is not None,
    )
