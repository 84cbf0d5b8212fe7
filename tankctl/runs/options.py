"""What a run needs to know of whoever started it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tankctl.runs.progress import Progress
from tankctl.store.journal import Entry


@dataclass(frozen=True)
class RunOptions:
    """These options say how a run keeps in touch with whoever started it."""

    figures: bool = True
    notify: Sequence[str] = ()
    on_progress: Callable[[Progress], None] | None = None
    ask_depth: Callable[[float], None] | None = None
    open_report: bool = False
    first_contact_s: float | None = None
    confirm: Callable[[str], bool] | None = None
    follows_a_run: bool = False  # started by a queue, not by a person who has seen the bench
    journal_first: Entry | None = None  # what the queue has to say about this run
    shortfall_mm: float = 0.0  # how much too shallow the queue's earlier runs found the dipole
