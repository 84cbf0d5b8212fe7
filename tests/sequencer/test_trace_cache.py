import io
from dataclasses import astuple, replace

import numpy as np
import pytest

from tankctl import api
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.sequencer.trace_cache import CACHE, TraceCache
from tankctl.store.history import read_history
from tankctl.store.inventory import Sound, inventory
from tankctl.store.manifest import read_manifest
from tests import runs


def traces_with(folder, cache):
    (folder / CACHE).write_bytes(cache)
    manifest = read_manifest(folder)
    traces = TraceCache(folder, manifest.protocol)
    files = inventory(folder, manifest, read_history(folder))
    return [astuple(traces.trace(found)) for found in files]


def demodulated(folder):
    manifest = read_manifest(folder)
    files = inventory(folder, manifest, read_history(folder))
    return [
        astuple(replace(demodulate(found.record, manifest.protocol), time_s=found.file.time_s))
        for found in files
    ]


def test_a_stored_trace_is_exact_and_needs_no_samples(finished):
    manifest = read_manifest(finished)
    traces = TraceCache(finished, manifest.protocol)
    files = list(inventory(finished, manifest, read_history(finished)))
    stored = [astuple(traces.trace(Sound(each.slot, each.file, b""))) for each in files]
    assert len(stored) == 4
    np.testing.assert_equal(stored, demodulated(finished))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:-2000] + bytes(100) + data[-1900:],
        lambda data: b"not an archive",
    ],
)
def test_a_damaged_cache_changes_nothing_and_is_replaced(finished, clean_run, spoil):
    whole = (finished / CACHE).read_bytes()
    np.testing.assert_equal(traces_with(finished, spoil(whole)), demodulated(finished))
    assert api.analyze(finished, figures=False).summary == clean_run.summary
    assert len((finished / CACHE).read_bytes()) == len(whole)


def test_traces_of_another_version_are_not_used(finished):
    with np.load(finished / CACHE) as archive:
        zeroed = {**archive, "values": np.zeros(len(archive["values"]), np.uint8)}
    for version, is_used in ((zeroed["version"], True), ("another", False)):
        np.savez(buffer := io.BytesIO(), **{**zeroed, "version": version})
        volts = traces_with(finished, buffer.getvalue())[0][3]
        assert volts.any() != is_used


def test_another_protocol_has_another_version(finished):
    protocol = read_manifest(finished).protocol
    coarser = protocol.model_copy(update={"scan": protocol.scan.model_copy(update={"step_mm": 2})})
    assert TraceCache(finished, protocol).version != TraceCache(finished, coarser).version


def test_the_cache_does_not_hide_a_damaged_raw_file(finished):
    path = min((finished / "raw").iterdir())
    path.write_bytes(path.read_bytes()[:-8] + bytes(range(8)))
    assert "damaged_file" in runs.codes(api.analyze(finished, figures=False))


def test_opening_a_run_writes_no_cache_and_an_unwritable_one_is_no_problem(finished, clean_run):
    (finished / CACHE).unlink()
    assert api.open_run(finished).summary == clean_run.summary
    assert not (finished / CACHE).exists()
    (finished / CACHE).mkdir()
    assert api.analyze(finished, figures=False).problems == ()
