"""A run folder, read into its analysis and the facts beside it."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.results import Analysis, analyze
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.config.rig import Tank
from tankctl.report.facts import RunFacts, TimelineEntry
from tankctl.store.history import History, read_history
from tankctl.store.inventory import RAW, Sound, Unsound, inventory
from tankctl.store.manifest import Manifest, read_manifest, software_versions


def load_analysis(folder: Path, *, live: bool = False) -> tuple[Analysis, RunFacts]:
    manifest, history = read_manifest(folder), read_history(folder)
    traces, notes = [], _notes(manifest, history)
    for found in inventory(folder, manifest, history):
        if isinstance(found, Sound):
            traces.append(demodulate(found.record, manifest.protocol))
        else:
            notes.append(_left_out(found, manifest))
    analysis = analyze(traces, manifest.protocol, manifest.rig.tank if manifest.rig else Tank())
    ending = history.ending or {}
    named = {finding.code for finding in analysis.findings}
    early = [Finding(**finding) for finding in ending.get("findings", ())]
    complete = len(traces) >= manifest.planned
    facts = RunFacts(
        protocol=manifest.protocol,
        rig=manifest.rig,
        emulated=manifest.emulated,
        imported=manifest.imported is not None,
        complete=complete,
        live=live,
        planned=manifest.planned,
        done=len(traces),
        retried=history.retried,
        rig_time_s=history.rig_time_s,
        started=manifest.started,
        software={**manifest.software, "analysed with tankctl": software_versions()["tankctl"]},
        devices=manifest.devices,
        timeline=tuple(_timeline(history)),
        stopped=None if complete or ending.get("outcome") == "complete" else ending.get("message"),
        notes=(*(finding for finding in early if finding.code not in named), *notes),
    )
    return analysis, facts


def _timeline(history: History) -> Iterator[TimelineEntry]:
    told = (e for e in history.incidents if e.get("message") and e.get("outcome") != "complete")
    for (event, message), alike in groupby(told, key=lambda e: (e["event"], e["message"])):
        first, *more = alike
        times = f" ({len(more) + 1} times)" if more else ""
        yield TimelineEntry(first["t"], event, message + times)


def _notes(manifest: Manifest, history: History) -> list[Finding]:
    first_of_each: dict[str, str] = {}
    for entry in history.incidents:
        if entry["event"] == "note":
            first_of_each.setdefault(entry["code"], entry["message"])
    notes = [Finding(code, "warning", message) for code, message in first_of_each.items()]
    if manifest.imported is not None:
        notes += [Finding("import_note", "warning", note) for note in manifest.imported.notes]
    return notes


def _left_out(file: Unsound, manifest: Manifest) -> Finding:
    remedy = "Import its source again" if manifest.imported else "`tankctl resume` takes it again"
    if file.slot is None:
        return Finding("stray_file", "warning", f"{RAW}/{file.name} {file.reason}; it is left out.")
    message = f"{RAW}/{file.name} {file.reason}, so {file.slot} is left out. {remedy}."
    return Finding("damaged_file", "error", message)
