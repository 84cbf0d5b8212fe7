"""What the index flag leaves in doubt."""

from collections.abc import Iterator

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.profiles.tally import Tally


def flag_findings(tally: Tally) -> Iterator[Finding]:
    flagged = [t.trace for d in tally.depths.values() for t in d.averaged if t.trace.has_index]
    if unseen := sum(trace.index_mm is None for trace in flagged):
        message = (
            f"The index flag was not seen in {unseen} of {len(flagged)} traverses. Check its power "
            "and its wire, and that the whole flag lies within the scan."
        )
        yield Finding("index_flag", "warning", message)
    if tally.flag.homings_disagree:
        message = (
            "The index flag was not in the same place after every homing, so steps were lost on "
            "the way from home, or the flag has moved. The run kept the places that came back, so "
            "a loss that recurs would shift x. Check that the flag is tight, and that the carriage "
            "runs freely over its whole travel."
        )
        yield Finding("lost_steps", "warning", message)
