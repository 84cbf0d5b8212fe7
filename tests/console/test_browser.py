"""The console in Chromium, on the emulated rig in real time."""

import re
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from playwright.sync_api import expect, sync_playwright

from tankctl import api
from tests import runs
from tests.browser import launch
from tests.console.client import console
from tests.processes import QUICK_BENCH, is_safe, served, started, wait_for, wait_for_traverse

pytestmark = pytest.mark.slow
PATIENCE_MS = 120_000
MARKUP = '<img src=x onerror="document.title=1">'


@pytest.fixture
def tab():
    """Open an address in a new tab. No page may have an error, or ask anything of another host."""
    with sync_playwright() as playwright, launch(playwright) as browser:
        context, faults, requests = browser.new_context(), [], []
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("request", lambda request: requests.append(request.url))

        def open_tab(address):
            page = context.new_page()
            page.goto(address)
            return page

        yield open_tab
    assert faults == []
    assert [url for url in requests if not url.startswith("http://127.0.0.1:")] == []


def press(page, *names):
    for name in names:
        page.locator("button, a").filter(has_text=re.compile(f"^{name}$"), visible=True).click()


def see(page, selector, text):
    expect(page.locator(selector)).to_contain_text(text, timeout=PATIENCE_MS)


def test_a_new_user_gets_from_a_wrong_bench_to_a_pass(tab, tmp_path):
    # The water is 4 mm above the rig file's level. A shallow tank needs fewer scans to calibrate.
    wrong = QUICK_BENCH | {"truth": {"x_offset_mm": 6, "depth_error_mm": -56}}
    with served(tmp_path, scenario=wrong) as bench:
        text = (bench / "rig.toml").read_text(encoding="utf-8")
        text = text.replace("z_surface_mm = -80", "z_surface_mm = -20")
        (bench / "rig.toml").write_text(text, encoding="utf-8")
        runs.short_protocol(bench, "quick", start_mm=-40, stop_mm=40, speed_mm_s=45)
        before = api.load_rig(bench / "rig.toml").stage
        with console("--rig", bench / "rig.toml", "--runs", tmp_path / "runs") as (client,):
            page = tab(f"{client.address}#setup")
            page.select_option("#setup-protocol", "quick.toml")
            press(page, "Check the bench", "No")
            see(page, "#doctor", "Nothing was moved")
            expect(page.locator("#doctor .working")).to_have_count(0, timeout=PATIENCE_MS)
            press(page, "Calibrate", "Yes")
            see(page, "#calibrate", "to one side of the scan")
            (bench / "rig.toml").write_text(f"{text}[half edited", encoding="utf-8")
            press(page, "Write")
            see(page, "#calibrate", "rig.toml, line")
            (bench / "rig.toml").write_text(text, encoding="utf-8")
            press(page, "Write")
            see(page, "#calibrate", "Wrote rig.toml")
            press(page, "Plan the smoke run", "Start")
            see(page, "#profile-title", "Profile at 10 mm")
            see(page, "#progress h2", "pass")
            with page.expect_popup() as report:
                press(page, "Report")
            see(report.value, "body", "smoke")
        after = api.load_rig(bench / "rig.toml").stage
    assert after.x_centre_mm - before.x_centre_mm == pytest.approx(6, abs=0.2)
    assert after.depth_mm(before.z_surface_mm) == pytest.approx(4, abs=0.5)


def test_the_drive_stays_on_for_a_second_tab_and_goes_off_after_the_last(tab, bench, flags):
    with console(*flags) as (client,):
        first = tab(client.address)
        press(first, "Start live mode")
        first.click("#drive")
        second = tab(client.address)
        see(second, "#activity", "drive on")
        see(second, "#channels", "ring 2")
        first.close()
        second.wait_for_timeout(5000)
        assert not is_safe(bench)
        second.close()
        wait_for(lambda: is_safe(bench), timeout_s=5)
        see(tab(client.address), "#live-notes", "no page of the console was open. The drive is off")


def test_a_run_outlives_its_console_and_the_next_one_stops_it(tab, bench, flags, tmp_path):
    with console(*flags) as (client,):
        page = tab(f"{client.address}#run")
        page.fill("[name=name]", MARKUP)
        page.fill("[name='scan.repeats']", "9")
        press(page, "Start")
        see(page, "#progress", "0 of 9")
    see(page, "#lost", "does not answer")
    (folder,) = (tmp_path / "runs").iterdir()
    with console(*flags) as (client,):
        page = tab(f"{client.address}#run")
        page.set_viewport_size({"width": 375, "height": 400})
        see(page, "#progress h2", MARKUP)
        page.mouse.wheel(0, 1000)
        wait_for_traverse(folder, len(runs.journal(folder, "traverse")) + 1)
        time.sleep(1)
        expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
        assert runs.lines(bench / "events.jsonl", "stage")[-1]["state"] == "moving"
        press(page, "Stop")
        wait_for(lambda: is_safe(bench), timeout_s=1)
        see(page, "#progress", "Stopped by a person. The drive is off.")
        press(page, "Resume")
        see(page, "#progress h2", "running")
        press(page, "Stop")
        client.job_when("run", lambda view: not view["active"])
    assert [entry["outcome"] for entry in runs.journal(folder, "end")] == ["interrupted"] * 2
    assert is_safe(bench)


def test_stop_ends_a_run_that_keeps_its_files_elsewhere(tab, bench, flags, tmp_path):
    protocol = runs.short_protocol(tmp_path, repeats=40)
    with console(*flags) as (client,):
        page = tab(client.address)
        press(page, "Start live mode", "Stop")
        see(page, "#live-notes", "It was stopped")
        press(page, "Start live mode")
        page.click("#drive")
        press(page, "End live mode")
        see(page, "#live-notes", "The drive is off")
        with started("run", protocol, *flags[:2], "--out", tmp_path / "elsewhere") as process:
            wait_for_traverse(tmp_path / "elsewhere", 1)  # so the earlier Stop does not count
            expect(page.locator("#in-use")).to_be_visible()
            expect(page.locator("#live-notes")).not_to_contain_text("The drive is off")
            (bench / "rig.toml").write_text("[half an edit")
            press(page, "Stop")
            wait_for(lambda: is_safe(bench), timeout_s=5)
            assert process.wait(60) == 130
        expect(page.locator("#in-use")).to_be_hidden()


def test_the_form_follows_its_file_and_keeps_what_was_typed(tab, client, tmp_path):
    page = tab(f"{client.address}#run")
    see(page, "#dry-run", "Traverses")
    runs.short_protocol(tmp_path, "ours", depths_mm=[10])
    page.select_option("#run-protocol", "ours.toml")
    page.fill("[name='scan.repeats']", "7")
    press(page, "Add to the queue")
    runs.short_protocol(tmp_path, "ours", depths_mm=[15, 20])
    see(page, "#dry-run", "14, of")
    expect(page.locator("[name='scan.depths_mm']")).to_have_value("15, 20")
    expect(page.locator("[name='scan.repeats']")).to_have_value("7")
    (tmp_path / "ours.toml").unlink()
    see(page, "#dry-run", "ours.toml is not a protocol that can be read")
    runs.short_protocol(tmp_path, "ours", depths_mm=[15, 20])
    see(page, "#dry-run", "14, of")
    page.reload()
    see(page, "#queue", "ours: 7 repeats at 15, 20 mm")
    page.select_option("#run-protocol", "frequency-series")
    expect(page.locator("[name='drive.frequency_hz']")).to_be_disabled()


class BlankPage(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()


def test_neither_a_bare_address_nor_another_site_can_start_anything(tab, client):
    see(tab(client.address.partition("?")[0]), "body", "The token is missing")
    with ThreadingHTTPServer(("127.0.0.1", 0), BlankPage) as site:
        Thread(target=site.serve_forever, daemon=True).start()
        tab(f"http://127.0.0.1:{site.server_port}/").evaluate(
            "([url, body]) => fetch(url, {method: 'POST', mode: 'no-cors', body}).catch(() => {})",
            [client.address.replace("/?", "/begin?"), '{"kind": "live", "protocol": "smoke"}'],
        )
        site.shutdown()
    assert client.get("jobs") == {}
