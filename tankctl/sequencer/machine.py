"""The states of a run and the legal steps between them. No I/O happens here."""

from transitions import Machine

WORKING = ("connect", "home", "set_depth", "settle", "traverse", "check", "store", "next")
STATES = (*WORKING, "finish", "fault", "safe")

# fmt: off
TRANSITIONS: tuple[tuple[str | tuple[str, ...], str, str], ...] = (
    # from        trigger           to
    ("connect",   "done",           "home"),
    ("connect",   "all_taken",      "finish"),
    ("home",      "done",           "set_depth"),
    ("set_depth", "done",           "settle"),
    ("settle",    "done",           "traverse"),
    ("traverse",  "done",           "check"),
    ("check",     "sound",          "store"),
    ("check",     "spoiled",        "home"),
    ("check",     "flag_read",      "next"),
    ("check",     "sounded",        "next"),
    ("store",     "done",           "next"),
    ("next",      "same_depth",     "traverse"),
    ("next",      "new_depth",      "set_depth"),
    ("next",      "position_doubt", "home"),
    ("next",      "all_taken",      "finish"),
    ("next",      "miswired",       "finish"),
    ("finish",    "done",           "safe"),
    ("finish",    "fail",           "fault"),
    (WORKING,     "fail",           "fault"),
    ("fault",     "retry",          "connect"),
    ("fault",     "stop",           "safe"),
    ("finish",    "stop",           "safe"),
    (WORKING,     "stop",           "safe"),
)
# fmt: on


class RunState:
    """This holds the current state. It has no callbacks, as chained triggers overflow the stack."""

    def __init__(self) -> None:
        self._machine = Machine(states=list(STATES), initial="connect", auto_transitions=False)
        for source, trigger, target in TRANSITIONS:
            sources = [source] if isinstance(source, str) else list(source)
            self._machine.add_transition(trigger, list(sources), target)

    @property
    def name(self) -> str:
        return str(self._machine.state)

    def fire(self, trigger: str) -> None:
        self._machine.dispatch(trigger)


def diagram() -> str:
    """Draw the table as a Mermaid flowchart, for the docs."""
    lines = ["flowchart TD", "    subgraph working", *(f"        {name}" for name in WORKING)]
    lines.append("    end")
    for source, trigger, target in TRANSITIONS:
        label = "" if trigger == "done" else f"|{trigger}|"
        lines.append(f"    {source if isinstance(source, str) else 'working'} -->{label} {target}")
    return "\n".join(lines)
