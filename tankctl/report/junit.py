"""Runs as a JUnit XML file, for a CI server: a suite for each run and a case for each check."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from tankctl.report.text import printable
from tankctl.store.files import write_atomically

# These can fail a run, so each is a case even when it passes. Any other finding adds its own.
CHECKS = (
    "clipping",
    "dead_channel",
    "swapped_channels",
    "reversed_polarity",
    "drift",
    "mains_hum",
    "ripples",
    "under_resolved",
    "wide_board",
    "model_mismatch",
    "gain_mismatch",
    "depth_mismatch",
    "off_centre",
    "low_signal",
)


def run_suite(name: str, summary: Mapping[str, Any] | None, problem: str | None = None) -> Element:
    """Describe one run. `problem` is why it has no summary, or could not be finished."""
    name += " (emulated)" if summary and summary["emulated"] else ""
    suite = Element("testsuite", name=_xml(name))
    if summary and not problem and summary["status"] != "complete":
        problem = summary["stopped"] or "The run is incomplete."
    complete = _case(suite, "complete")
    if problem:
        _add(complete, "error", problem)
    if summary:
        _add_checks(suite, summary)
        if summary["warnings"]:
            SubElement(suite, "system-out").text = _xml("\n".join(summary["warnings"]))
    counted = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    suite.attrib |= {key: str(len(list(suite.iter(tag)))) for key, tag in counted.items()}
    return suite


def write_junit(path: Path, suites: list[Element]) -> None:
    root = Element("testsuites", name="tankctl")
    root.extend(suites)
    indent(root)
    write_atomically(path, tostring(root, "utf-8", xml_declaration=True), durable=False)


def _add_checks(suite: Element, summary: Mapping[str, Any]) -> None:
    findings = summary["findings"]
    # The analysis stops at a root cause, so after an error its silence proves nothing.
    all_ran = summary["depths"] and all(each["severity"] != "error" for each in findings)
    for code in dict.fromkeys([*CHECKS, *(finding["code"] for finding in findings)]):
        case = _case(suite, code)
        own = [finding for finding in findings if finding["code"] == code]
        text = "\n".join(finding["message"] for finding in own)
        if any(finding["severity"] == "error" for finding in own):
            _add(case, "failure", text)
        elif own:
            SubElement(case, "system-out").text = _xml(f"Warning: {text}")
        elif not all_ran:
            _add(case, "skipped", "This cannot be judged until the run's other faults are mended.")


def _case(suite: Element, name: str) -> Element:
    return SubElement(suite, "testcase", classname=suite.attrib["name"], name=_xml(name))


def _add(case: Element, outcome: str, text: str) -> None:
    SubElement(case, outcome, message=_xml(text)).text = _xml(text)


def _xml(text: str) -> str:
    return printable(text).replace("\ufffe", "").replace("\uffff", "")  # XML forbids these too
