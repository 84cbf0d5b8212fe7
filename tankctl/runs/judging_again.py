"""A run can be judged again by another protocol, as long as that describes the same samples."""

from pathlib import Path

import tomlkit

from tankctl.config.changes import changed_keys
from tankctl.config.protocol import Protocol
from tankctl.config.series import require_single
from tankctl.errors import InputError
from tankctl.runs.earlier_results import copy_results
from tankctl.store.files import write_atomically
from tankctl.store.ledger import Ledger

ACQUIRED = ("scan.", "drive.")
ORIGINAL = "original"  # the folder that keeps the first protocol and its results


def judge_again(folder: Path, protocol: Protocol) -> None:
    """Journal the protocol that judges a run from now on. Hold the run's lock to call this."""
    require_single(protocol)
    ledger = Ledger(folder)
    original = ledger.manifest.protocol
    protocol = protocol.model_copy(update={"name": original.name})
    refused = [
        text for key, text in changed_keys(original, protocol).items() if key.startswith(ACQUIRED)
    ]
    recorded, given = (len(each.electrode.elements_mm) for each in (original, protocol))
    if recorded != given:
        refused.append(f"the number of elements from {recorded} to {given}")
    if refused:
        raise InputError(
            f"The protocol changes what was acquired in {folder}: {'; '.join(refused)}",
            "Put that back as it was, or make a new run.",
        )
    changes = changed_keys(ledger.history.judged_by or original, protocol)
    if not changes:
        return
    if ledger.history.judged_by is None:
        _keep_original(folder, original)
    ledger.log(
        "judged_again",
        durable=True,
        protocol=protocol.model_dump(mode="json"),
        message=f"Judged again, changing {'; '.join(changes.values())}.",
    )


def _keep_original(folder: Path, protocol: Protocol) -> None:
    text = tomlkit.dumps(protocol.model_dump(mode="json", exclude_none=True, exclude={"series"}))
    write_atomically(folder / ORIGINAL / "protocol.toml", text.encode())
    copy_results(folder, folder / ORIGINAL)
