"""Commands matched to their replies by message id."""

import re
from collections import defaultdict
from typing import NamedTuple

from tankctl.devices.clock import Clock
from tankctl.devices.serial_link import SerialLink
from tankctl.devices.zaber import messages
from tankctl.devices.zaber.messages import Reply
from tankctl.errors import StageFault

REPLY_TIMEOUT_S = 0.5
ATTEMPTS = 6
_FLAG_LIST = re.compile(r"\d\d( [A-Z]{2})+")


class Unanswered(StageFault):
    """A command got no reply, although it may have been obeyed."""


class Address(NamedTuple):
    device: int
    axis: int


class Exchange(NamedTuple):
    reply: Reply
    asked_s: float  # when the command's last byte had left
    delay_s: float  # there and back, less the bytes' own time on the wire

    @property
    def number(self) -> int | None:
        whole = self.reply.accepted and re.fullmatch(r"-?\d{1,12}", self.reply.data)
        return int(self.reply.data) if whole else None


class Dialogue:
    def __init__(self, link: SerialLink, clock: Clock) -> None:
        self.link = link
        self.clock = clock
        # Flags from every reply, even one that nobody waits for: a command can clear a flag.
        self.flags_heard: dict[Address, set[str]] = defaultdict(set)
        self._message_id = 0
        self._signs: set[int] = set()  # the devices that put checksums on their replies

    def frame(self, address: Address, words: str) -> bytes:
        self._message_id = (self._message_id + 1) % 100
        return messages.command(*address, self._message_id, words)

    def ask(self, address: Address, words: str, attempts: int = ATTEMPTS) -> Exchange:
        """Send a command until it is answered. One that starts a motion gets one attempt."""
        for _ in range(attempts):
            if exchange := self._exchange(address, words):
                return exchange
        raise Unanswered(
            f"Zaber device {address.device} on {self.link.name} did not answer {words!r}",
            "Check its power and cable, and the port, baud and [stage.zaber] in the rig file.",
        )

    def ask_surely(self, address: Address, words: str) -> Exchange:
        """Ask until the reply has a checksum, or has come twice alike."""
        previous = None
        for _ in range(ATTEMPTS):
            exchange = self.ask(address, words)
            if exchange.reply.checked or exchange.reply.data == previous:
                return exchange
            previous = exchange.reply.data
        raise StageFault(
            f"The Zaber stage's replies to {words!r} keep changing", "Check its cable for noise."
        )

    def _exchange(self, address: Address, words: str) -> Exchange | None:
        data = self.frame(address, words)
        asked_s = self.clock.now() + len(data) * self.link.byte_s
        deadline_s = asked_s + REPLY_TIMEOUT_S
        self.link.send(data)
        while line := self.link.read_line(deadline_s):
            reply = messages.parse(line.text)
            if reply:
                listed = reply.data.split()[1:] if _FLAG_LIST.fullmatch(reply.data) else []
                self.flags_heard[Address(reply.device, reply.axis)] |= {reply.flag, *listed}
            if reply and self._answers(reply, address):
                wire_s = (len(line.text) + 2) * self.link.byte_s
                return Exchange(reply, asked_s, line.arrived_s - asked_s - wire_s)
            if line.arrived_s > deadline_s:
                break
        return None

    def _answers(self, reply: Reply, address: Address) -> bool:
        if (reply.device, reply.axis, reply.message_id) != (*address, self._message_id):
            return False
        if reply.checked and reply.accepted:
            self._signs.add(reply.device)
        # Losing its colon would turn a checksum into more digits.
        return reply.checked or reply.device not in self._signs
