"""A traverse is written while it is checked, and counts only once it has passed."""

import errno
import os
import subprocess
import sys

import pytest

from tankctl import api
from tankctl.errors import StorageFault
from tankctl.records.slot import Slot
from tankctl.sequencer import referee
from tankctl.store.history import read_history
from tankctl.store.inventory import read_listed
from tankctl.store.ledger import Ledger
from tests import runs

LAST = Slot(8, 4)

OUTLIVES_ITS_MAIN_THREAD = """
import sys, threading
from pathlib import Path
from tankctl.store.inventory import read_listed
from tankctl.store.ledger import Ledger

def store_again():
    threading.main_thread().join()
    ledger = Ledger(Path(sys.argv[1]))
    slot, file = [*ledger.history.accepted.items()][-1]
    record = read_listed(ledger.folder, slot, file).record
    ledger.revoke(slot, "to be stored again")
    ledger.accept(record)

threading.Thread(target=store_again).start()
"""


def names(folder):
    return {path.relative_to(folder).as_posix() for path in folder.glob("r*/*")}


@pytest.fixture
def lacking_one(finished):
    ledger = Ledger(finished)
    record = read_listed(finished, LAST, ledger.history.accepted[LAST]).record
    ledger.revoke(LAST, "to be stored again")
    return ledger, record, names(finished)


def test_a_draft_that_a_crash_leaves_behind_is_not_averaged(lacking_one, mocker):
    ledger, record, before = lacking_one
    mocker.patch("pathlib.Path.unlink")  # so that it waits for the file, and leaves it
    ledger.draft(record)
    ledger.discard_draft()
    mocker.stopall()
    assert len(names(ledger.folder) - before) == 1
    assert api.analyze(ledger.folder, figures=False).summary["status"] != "complete"
    assert LAST not in [found.slot for found in Ledger(ledger.folder).reconcile()]
    assert names(ledger.folder) == before


def test_a_rejected_draft_ends_whole_among_the_rejected(lacking_one):
    ledger, record, before = lacking_one
    ledger.draft(record)
    ledger.reject(record, "it clips")
    (new,) = names(ledger.folder) - before
    earlier = next(name for name in before if name.startswith("rejected/"))
    assert new.startswith("rejected/")
    assert (ledger.folder / new).read_bytes() == (ledger.folder / earlier).read_bytes()


def test_a_draft_that_cannot_be_synced_is_not_journalled(lacking_one, mocker):
    ledger, record, before = lacking_one
    mocker.patch.object(os, "fsync", side_effect=OSError(errno.ENOSPC, "No space left"))
    ledger.draft(record)
    with pytest.raises(StorageFault, match=r"repeat4\.h5 could not be written: No space left"):
        ledger.accept(record)
    assert (names(ledger.folder), LAST in read_history(ledger.folder).accepted) == (before, False)


def test_a_check_that_breaks_leaves_no_draft(tmp_path, monkeypatch):
    def out_of_memory(*_):
        raise MemoryError

    monkeypatch.setattr(referee, "demodulate", out_of_memory)
    with pytest.raises(MemoryError):
        runs.emulate(tmp_path)
    assert [*tmp_path.rglob("raw")]
    assert not [*tmp_path.rglob("raw/*")]


def test_a_script_that_outlives_its_main_thread_still_stores(finished):
    count = len(read_history(finished).accepted)
    subprocess.run([sys.executable, "-c", OUTLIVES_ITS_MAIN_THREAD, finished], check=True)
    history = read_history(finished)
    assert (len(history.accepted), history.retried) == (count, 1)
