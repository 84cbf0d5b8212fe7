"""What a run's journal says was done."""

from tests import runs


def said(run, event):
    return [entry["message"] for entry in runs.journal(run.folder, event)]


def homings(run):
    return len(began_s(run, "home"))


def began_s(run, state):
    """Return each time at which a state began, so that a fault can be aimed at one."""
    return [entry["t"] for entry in runs.journal(run.folder, "state") if entry["state"] == state]


def taken(run):
    return [(entry["depth_mm"], entry["repeat"]) for entry in runs.journal(run.folder, "traverse")]
