"""Results are copied before they are replaced by ones that could not give them back."""

import json
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from tankctl.analysis.findings.finding import Finding
from tankctl.store.files import storage_fault, write_atomically

EARLIER = "earlier"
RESULTS = ("summary.json", "profiles.csv", "report.html")


def copy_results(folder: Path, target: Path) -> None:
    """Copy those of a run's tables and report that exist."""
    for path in (folder / name for name in RESULTS if (folder / name).exists()):
        try:
            write_atomically(target / path.name, path.read_bytes())
        except OSError as error:
            raise storage_fault(target / path.name, error) from error


def keep_earlier(folder: Path) -> str:
    """Copy the results into the next numbered folder, and return its path within the run."""
    name = next(f"{EARLIER}/{n}" for n in count(1) if not (folder / EARLIER / str(n)).exists())
    copy_results(folder, folder / name)
    return name


def loses_traverses(folder: Path, findings: Iterable[Finding]) -> bool:
    """Tell whether raw files have been lost that the results on disk were made from."""
    lost = {finding.message for finding in findings if finding.code == "damaged_file"}
    with suppress(OSError, ValueError, LookupError, TypeError):  # then there is nothing to keep
        stored = json.loads((folder / "summary.json").read_bytes())["findings"] if lost else []
        return bool(lost - {finding["message"] for finding in stored})
    return False
