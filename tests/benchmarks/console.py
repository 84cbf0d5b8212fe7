"""The console's update rate, its time to stop, and its memory. It needs Chromium and an hour.

TANKCTL_SOAK_MINUTES shortens the hour.
"""

import os
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil

from tankctl.runs.remote import REPEAT_STOP_S
from tests.console.client import console
from tests.processes import is_safe, served, wait_for, wait_for_traverse

SOAK_S = 60 * float(os.environ.get("TANKCTL_SOAK_MINUTES", 60))
NIGHT = [["smoke", {"scan.repeats": "1000"}]]
TRIES = 5
COUNT_UPDATES = """async (seconds) => {
  let updates = 0;
  new MutationObserver(() => updates++).observe($("channels"), { childList: true });
  await sleep(1000 * seconds);
  return updates / seconds;
}"""


def measure():
    with tempfile.TemporaryDirectory() as scratch, served(Path(scratch)) as bench:
        flags = ("--rig", bench / "rig.toml", "--runs", Path(scratch, "runs"))
        with console(*flags) as (client,):
            yield from responses(client, bench, Path(scratch, "runs"))
        if SOAK_S:
            with console(*flags) as (client,):
                yield from memory(client)


def responses(client, bench, runs):
    from playwright.sync_api import sync_playwright

    from tests.browser import launch

    def newest():
        return next(iter(client.get("runs")["rows"]), {})

    rates, closed_s, stopped_s = [], [], []
    with sync_playwright() as playwright, launch(playwright) as browser:
        for _ in range(TRIES):
            page = browser.new_page()
            page.goto(client.address)
            client.drive_live()
            rates.append(page.evaluate(COUNT_UPDATES, 10))
            closed_s.append(time_to_safety_s(page.close, bench))
            wait_for(lambda: not client.get("jobs")["live"]["active"])
        page = browser.new_page()
        page.goto(client.address)
        for _ in range(TRIES):
            client.post("run", queue=NIGHT)
            wait_for(lambda: newest().get("status") == "running")
            wait_for_traverse(runs / newest()["folder"], 1)
            time.sleep(2)
            stopped_s.append(time_to_safety_s(lambda: page.click("#stop"), bench))
            client.job_when("run", lambda view: not view["active"])
            time.sleep(REPEAT_STOP_S)  # or that Stop would end the next run too
    yield f"Live updates a second, least of {TRIES} × 10 s", f"{min(rates):.1f}", "5 or more"
    yield f"Tab closed to drive off, worst of {TRIES}", f"{max(closed_s):.2f} s", "5 s"
    yield f"Stop to drive off and at rest, worst of {TRIES}", f"{max(stopped_s):.2f} s", "1 s"


def time_to_safety_s(action, bench):
    assert not is_safe(bench)
    began_s = time.monotonic()
    action()
    wait_for(lambda: is_safe(bench))
    return time.monotonic() - began_s


def memory(client):
    server = psutil.Process(client.process.pid)
    client.drive_live()
    yield from soak(client, "live", {"console": server, "live worker": server.children()[0]})
    client.post("run", queue=NIGHT)
    try:
        yield from soak(client, "run", {"console": server})
    finally:
        client.post("stop")
        client.job_when("run", lambda view: not view["active"])


def soak(client, kind, processes):
    """Make a page's requests, at its rates, for half of the time."""
    used_mb, began_s = {name: [] for name in processes}, time.monotonic()
    while time.monotonic() < began_s + SOAK_S / 2:
        for _ in range(12):
            view = client.post("present")[kind]
            assert view["active"], view
            time.sleep(0.08)
        for row in client.get("runs")["rows"]:
            if row["status"] == "running":
                client.get("profile", run=row["folder"])
        for name, process in processes.items():
            used_mb[name].append(process.memory_info().rss / 1e6)
    for name, samples in used_mb.items():
        tenth = max(len(samples) // 10, 1)
        first, last = median(samples[:tenth]), median(samples[-tenth:])
        what = f"MB of the {name} over {SOAK_S / 120:g} min of {kind}: first tenth, last"
        yield what, f"{first:.1f}, {last:.1f}", "flat"
