"""What has happened in a run so far, replayed from its journal."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from tankctl.records.slot import Slot
from tankctl.store.journal import Entry, read_journal


@dataclass(frozen=True, slots=True)
class RawFile:
    name: str
    sha256: str


@dataclass
class History:
    accepted: dict[Slot, RawFile] = field(default_factory=dict)  # in the order taken
    accepted_lately: set[Slot] = field(default_factory=set)  # in the last attempt
    retried: int = 0
    revocations: Counter[Slot] = field(default_factory=Counter)
    rig_time_s: float = 0.0
    state: str | None = None
    ending: Entry | None = None  # how the last attempt ended; None while live, or if killed
    incidents: list[Entry] = field(default_factory=list)  # all but the routine entries

    def apply(self, entry: Entry) -> None:
        self.rig_time_s = max(self.rig_time_s, entry["t"])
        event = entry["event"]
        if event == "state":
            self.state = entry["state"]
        elif event == "traverse":
            self.accepted[_slot(entry)] = RawFile(entry["file"], entry["sha256"])
            self.accepted_lately.add(_slot(entry))
        else:
            self.incidents.append(entry)
        if event == "revoked":
            self.accepted.pop(_slot(entry), None)
            self.revocations[_slot(entry)] += 1
        if event in ("rejected", "revoked", "retry"):
            self.retried += 1
        if event == "start":
            self.ending, self.accepted_lately = None, set()
        elif event == "end":
            self.ending = entry
        elif event == "guardian":  # after an end that was not safe, or in place of one
            said = (self.ending or {}).get("message"), entry["message"]
            self.ending = {"outcome": "killed", **(self.ending or {}), "drive": entry["drive"]}
            self.ending["message"] = " ".join(filter(None, said))


def read_history(folder: Path) -> History:
    history = History()
    for entry in read_journal(folder):
        try:
            history.apply(entry)
        except (KeyError, TypeError):
            continue  # a damaged line; its raw file speaks for itself
    return history


def _slot(entry: Entry) -> Slot:
    return Slot(entry["depth_mm"], entry["repeat"])
