"""A run folder is read into its analysis and the facts beside it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, groupby
from pathlib import Path

from tankctl.analysis.findings.corrected_line import with_corrected_line
from tankctl.analysis.findings.finding import Finding, fails
from tankctl.analysis.findings.high_noise import high_noise
from tankctl.analysis.findings.homing_step import homing_step
from tankctl.analysis.findings.imported import with_import_findings
from tankctl.analysis.findings.index_flag import flag_findings
from tankctl.analysis.findings.repeats import repeat_findings, replaced_by_added
from tankctl.analysis.findings.small_slip import small_slip
from tankctl.analysis.findings.target_missed import target_missed
from tankctl.analysis.measures.depth_result import DepthResult
from tankctl.analysis.profiles.tally import Tally
from tankctl.analysis.results import Analysis, analyze, with_traces
from tankctl.analysis.signal.trace import Trace
from tankctl.config.changes import changed_keys
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig, Tank
from tankctl.host.matrix_threads import one_matrix_thread
from tankctl.report.facts import RunFacts, TimelineEntry
from tankctl.sequencer.referee import tally_of
from tankctl.sequencer.trace_cache import TraceCache
from tankctl.store.history import History, read_history
from tankctl.store.inventory import (
    RAW,
    REJECTED,
    Sound,
    Unsound,
    filed_away,
    inventory,
    require_raw_folder,
)
from tankctl.store.manifest import Manifest, read_manifest, software_versions


@dataclass(frozen=True)
class _Counts:
    planned: int
    done: int
    complete: bool
    unused: int = 0  # taken, but not averaged
    set_aside: int = 0  # those of them that were left out for their shape
    with_set_aside: tuple[DepthResult, ...] = ()


@one_matrix_thread()
def load_analysis(
    folder: Path, *, live: bool = False, save_traces: bool = False
) -> tuple[Analysis, RunFacts]:
    manifest, history = read_manifest(folder), read_history(folder)
    require_raw_folder(folder, history)
    acquired, notes = manifest.protocol, _notes(manifest, history)
    protocol, ending = history.judged_by or acquired, history.ending or {}
    early = [Finding(**finding) for finding in ending.get("findings", ())]
    tank = manifest.rig.tank if manifest.rig else Tank()
    files = _sound_files(folder, manifest, history, notes)
    cache = TraceCache(folder, acquired if manifest.imported is None else protocol)
    if manifest.imported is not None:
        # Nothing can be taken again, so every traverse is averaged.
        traces = [cache.trace(found) for found in files]
        analysis = _from_import(traces, protocol, tank)
        counts = _Counts(manifest.planned, len(traces), len(traces) >= manifest.planned)
    else:
        # Judging again never changes which traverses are kept.
        tally = tally_of(map(cache.outline, files), acquired, history, known={})
        analysis, counts = _from_tally(tally, protocol, tank)
        notes += _lost_from_view(tally)
        if not early:  # after a stop for wrong wiring, the repeats differ for that reason
            notes += _of_the_repeats(tally, analysis)
        if manifest.rig:
            analysis = _with_rig_lines(analysis, tally, protocol, manifest.rig)
    if save_traces:
        cache.save()
    named = {finding.code for finding in analysis.findings}
    causes = (finding for finding in early if finding.code not in named)
    analysis = replace(analysis, findings=(*causes, *analysis.findings))
    complete = counts.complete
    has_ended_well = (complete or history.has_finished) and ending.get("drive") != "unknown"
    version = software_versions().get("tankctl", "unknown")  # it may be in mid-upgrade
    facts = RunFacts(
        protocol=protocol,
        rig=manifest.rig,
        emulated=manifest.emulated,
        imported=manifest.imported is not None,
        complete=complete,
        live=live,
        planned=counts.planned,
        done=counts.done,
        retried=history.retried - len(history.filed_away) + counts.unused,
        set_aside=counts.set_aside,
        with_set_aside=counts.with_set_aside,
        rig_time_s=history.rig_time_s,
        revisions=history.revisions,
        started=manifest.started,
        software={**manifest.software, "analysed with tankctl": version},
        devices=manifest.devices,
        timeline=tuple(_timeline(history)),
        stopped=None if has_ended_well else ending.get("message"),
        notes=tuple(notes),
    )
    return analysis, facts


def _sound_files(
    folder: Path, manifest: Manifest, history: History, notes: list[Finding]
) -> Iterator[Sound]:
    """Yield one traverse at a time, and add a note for each file that is left out."""
    for found in chain(inventory(folder, manifest, history), filed_away(folder, history)):
        if isinstance(found, Sound):
            yield found
        else:
            notes.append(_left_out(found, manifest))


def _from_import(traces: list[Trace], protocol: Protocol, tank: Tank) -> Analysis:
    analysis = analyze(traces, protocol, tank)
    averages = [depth.average for depth in analysis.depths]
    findings = with_import_findings(analysis.findings, traces, averages, protocol)
    return replace(analysis, findings=findings)


def _from_tally(tally: Tally, protocol: Protocol, tank: Tank) -> tuple[Analysis, _Counts]:
    depths = tally.depths.values()
    traces = [take.trace for depth in depths for take in depth.averaged]
    doubts_mm = {mm: tally.doubt_mm(depth) for mm, depth in tally.depths.items()}
    analysis = analyze(traces, protocol, tank, doubts_mm)
    everything, set_aside = [], 0
    for depth in depths:
        if odd := [take for take in depth.set_aside if take not in depth.slipped]:
            everything += [take.trace for take in (*depth.averaged, *odd)]
            set_aside += len(odd)
    return analysis, _Counts(
        planned=sum(depth.wanted for depth in depths),
        done=sum(min(len(depth.averaged), depth.wanted) for depth in depths),
        complete=all(depth.is_closed for depth in depths),
        unused=sum(len(depth.set_aside) for depth in depths) + len(tally.lost),
        set_aside=set_aside,
        with_set_aside=with_traces(analysis, everything, protocol),
    )


def _with_rig_lines(analysis: Analysis, tally: Tally, protocol: Protocol, rig: Rig) -> Analysis:
    if (fit := analysis.fit) is None:
        return analysis
    homings = len({take.homing for depth in tally.depths.values() for take in depth.averaged})
    findings = (
        with_corrected_line(finding, fit, protocol.accept, rig.stage, homings)
        for finding in analysis.findings
    )
    return replace(analysis, findings=tuple(findings))


def _of_the_repeats(tally: Tally, analysis: Analysis) -> Iterator[Finding]:
    yield from chain(repeat_findings(tally), replaced_by_added(tally))
    # These two guess at a step's cause, which the fit can tell: drift, or hum that spoils the run.
    if not fails([each for each in analysis.findings if each.code in ("drift", "mains_hum")]):
        yield from chain(homing_step(tally), small_slip(tally))
    yield from chain(flag_findings(tally), high_noise(tally))
    if not fails([each for each in analysis.findings if each.code != "low_signal"]):
        # More repeats would mend no other error, nor help a depth that shows no dipole.
        yield from target_missed(tally, [each.depth_mm for each in analysis.depths if each.fit])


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
    if history.judged_by and (changes := changed_keys(manifest.protocol, history.judged_by)):
        message = (
            f"This run was judged again, changing {'; '.join(changes.values())}. "
            "Its first protocol and results are in the folder `original`."
        )
        notes.append(Finding("judged_again", "warning", message))
    return notes


def _lost_from_view(tally: Tally) -> Iterator[Finding]:
    if tally.lost:
        message = (
            f"Files in {REJECTED}/ are missing or damaged ({len(tally.lost)} of "
            f"{len(tally.filed_away)}). They are not averaged, but warnings about the repeats rest "
            "on them, and may now differ. Put back a copy if you have one."
        )
        yield Finding("damaged_file", "warning", message)


def _left_out(file: Unsound, manifest: Manifest) -> Finding:
    remedy = "import its source again" if manifest.imported else "`tankctl resume` takes it again"
    if file.slot is None:
        return Finding("stray_file", "warning", f"{RAW}/{file.name} {file.reason}; it is left out.")
    message = (
        f"{RAW}/{file.name} {file.reason}, so {file.slot} is left out. "
        f"Put back a copy if you have one. Otherwise, {remedy}."
    )
    return Finding("damaged_file", "error", message)
