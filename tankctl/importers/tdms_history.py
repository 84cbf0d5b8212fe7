"""Following the properties of a TDMS file's objects as they change from segment to segment."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, BinaryIO


@dataclass(frozen=True)
class Change:
    """A change holds the properties to which one segment gives a new value."""

    samples_before: Mapping[str, int]  # in the earlier segments, by channel path
    properties: Mapping[str, Any]

    def sample(self, path: str) -> int:
        """Return the first of a channel's samples to which the change applies."""
        return self.samples_before.get(path, 0)


History = Mapping[str, list[Change]]  # by the path of a channel, a group or the file


def read_history(nptdms: Any, source: BinaryIO) -> History:
    history: dict[str, list[Change]] = defaultdict(list)
    current: dict[str, dict[str, Any]] = defaultdict(dict)
    samples_before: dict[str, int] = {}
    reader = nptdms.reader.TdmsReader(source)
    update = reader._update_object_properties

    # npTDMS keeps only a property's last value, so its reader is watched as it goes.
    def watch(stated: Mapping[str, Any] | None, *arguments: Any) -> None:
        nonlocal samples_before
        update(stated, *arguments)
        for path, pairs in (stated or {}).items():
            known = current[path]
            if new := {k: v for k, v in dict(pairs).items() if k not in known or known[k] != v}:
                known |= new
                history[path].append(Change(samples_before, new))
        samples_before = {path: each.num_values for path, each in reader.object_metadata.items()}

    reader._update_object_properties = watch
    reader.read_metadata()
    return history
