from dataclasses import asdict

from tankctl.cli import options
from tankctl.cli.output import JsonFlag, duration_text, print_json, say
from tankctl.errors import is_worth_resuming, resume_command
from tankctl.runs.progress import traverses_text


def command(run: options.RunArgument, as_json: JsonFlag = False) -> None:
    """Say how far a run is, without disturbing it.

    Example: tankctl status data/runs/night-1
    """
    from tankctl.runs.status import run_status

    status = run_status(run)
    if as_json:
        print_json(asdict(status))
        return
    emulated = " (emulated)" if status.emulated else ""
    counts = traverses_text(status.traverses, status.averaged)
    say(f"{status.name}{emulated} is {status.status}: {counts}.")
    if status.verdict:
        say(f"Verdict: {status.verdict.upper()}. Report: {run / 'report.html'}")
    if status.status == "running":
        say(f"State: {status.state}. About {duration_text(status.left_s)} of rig time left.")
    if status.message:
        say(f"Last incident: {status.message}" if status.status == "running" else status.message)
    if status.status == "incomplete" and is_worth_resuming(status.message):
        say(f"Carry on with: {resume_command(run)}")
