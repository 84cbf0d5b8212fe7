"""A run's history is what has happened so far, replayed from its journal."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from tankctl.config.protocol import Protocol
from tankctl.records.slot import Slot
from tankctl.store.journal import Entry, read_journal


@dataclass(frozen=True, slots=True)
class RawFile:
    name: str
    sha256: str
    homing: int = 0  # how many homings came before it
    order: int = 0  # its place in the journal
    time_s: float | None = None  # the rig time at which it was journalled
    is_added: bool = False  # it was taken after the run had first finished


@dataclass
class History:
    accepted: dict[Slot, RawFile] = field(default_factory=dict)  # in raw/, in the order taken
    filed_away: dict[Slot, RawFile] = field(default_factory=dict)  # in rejected/, but in view
    accepted_lately: set[Slot] = field(default_factory=set)  # in the last attempt
    retried: int = 0
    clipped: Counter[float] = field(default_factory=Counter)  # retakes at each depth
    shortfall_mm: float = 0.0  # how much too shallow its queue's earlier runs found the dipole
    homings: int = 0
    entries: int = 0
    flag_passes: list[Entry] = field(default_factory=list)
    extended: dict[float, int] = field(default_factory=dict)  # the repeats that each depth needs
    adding: int = 0  # the repeats of an extension that has not been finished
    judged_by: Protocol | None = None  # what `analyze --protocol` last gave
    revisions: int = 0  # how often it was extended or judged again, which takes no rig time
    rig_time_s: float = 0.0
    state: str | None = None
    ending: Entry | None = None  # how the last attempt ended; None while live, or if killed
    has_finished: bool = False  # it took all that it meant to, and has kept it since
    incidents: list[Entry] = field(default_factory=list)  # all but the routine entries

    def apply(self, entry: Entry) -> None:
        self.rig_time_s = max(self.rig_time_s, entry["t"])
        self.entries += 1
        event = entry["event"]
        if event == "state":
            self.state = entry["state"]
            self.homings += self.state == "home"
        elif event == "traverse":
            when = self.homings, self.entries, entry["t"], bool(self.extended)
            self.accepted[_slot(entry)] = RawFile(entry["file"], entry["sha256"], *when)
            self.accepted_lately.add(_slot(entry))
        elif event == "flag_pass":
            where = {key: entry[key] for key in ("direction", "x_mm")}
            self.flag_passes.append({"order": self.entries, "homing": self.homings, **where})
        elif event == "shortfall":
            self.shortfall_mm = max(self.shortfall_mm, entry["shortfall_mm"])
        else:
            self.incidents.append(entry)
            self._apply_incident(entry)

    def _apply_incident(self, entry: Entry) -> None:
        event = entry["event"]
        self.retried += event in ("rejected", "revoked", "retry")
        self.revisions += event in ("extended", "judged_again")
        if event == "revoked":
            file = self.accepted.pop(_slot(entry), None)
            if file and entry.get("in_view"):
                self.filed_away[_slot(entry)] = file
        elif event == "rejected":
            self.clipped[entry["depth_mm"]] += entry.get("cause") == "rail"
        elif event == "extended":
            self.extended, self.adding = dict(entry["repeats"]), entry.get("added", 0)
            self.ending = None
        elif event == "judged_again":
            self.judged_by = Protocol.model_validate(entry["protocol"])
        if event in ("start", "end", "revoked", "extended"):
            self.has_finished = entry.get("outcome") == "complete"
            self.adding *= not self.has_finished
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
        except (KeyError, TypeError, ValueError):
            continue  # a damaged line; its raw file speaks for itself
    return history


def _slot(entry: Entry) -> Slot:
    return Slot(entry["depth_mm"], entry["repeat"])
