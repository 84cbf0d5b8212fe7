"""Making a run from other programs' files."""

from collections.abc import Sequence
from pathlib import Path

from tankctl.config.loading import load_protocol
from tankctl.config.plan import BYTES_PER_TRAVERSE
from tankctl.config.protocol import Protocol
from tankctl.config.series import require_single
from tankctl.importers.options import ReadOptions
from tankctl.importers.traverses import read_traverses
from tankctl.runs.results import Run
from tankctl.runs.writing import write_results
from tankctl.store.folder import new_run, require_space
from tankctl.store.ledger import Ledger
from tankctl.store.manifest import Imported, Manifest


def import_run(
    paths: Sequence[str | Path],
    protocol: str | Path | Protocol,
    out: str | Path,
    *,
    depth_mm: float | None = None,
    channels: Sequence[str] | None = None,
    rate_hz: float | None = None,
    figures: bool = True,
    header_line: int | None = None,
    data_line: int | None = None,
    time_column: str | None = None,
    unit: str | None = None,
    front_end: str = "elements",
    out_and_back: bool = False,
) -> Run:
    """Store profile tables or waveform files as a run, and analyse it.

    `rate_hz` and the arguments after `figures` settle what a file leaves open, as the flags of
    `tankctl import` do.
    """
    options = ReadOptions(header_line, data_line, time_column, unit)
    protocol, folder = load_protocol(protocol), Path(out)
    require_single(protocol)
    paths = [paths] if isinstance(paths, str | Path) else paths
    found = read_traverses(
        paths,
        protocol,
        depth_mm=depth_mm,
        channels=channels,
        rate_hz=rate_hz,
        options=options,
        front_end=front_end,
        out_and_back=out_and_back,
    )
    require_space(folder, sum(each.volts.nbytes + BYTES_PER_TRAVERSE for each in found.records))
    imported = Imported(traverses=len(found.records), sources=found.sources, notes=found.notes)
    with new_run(folder, Manifest(emulated=found.emulated, protocol=protocol, imported=imported)):
        ledger = Ledger(folder)
        for record in found.records:
            ledger.accept(record)
        for warning in found.warnings:
            ledger.log("warning", message=warning)
        ledger.log("end", durable=True, outcome="complete")
        return write_results(folder, figures=figures)
