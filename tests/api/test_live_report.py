import sys
from contextlib import closing

import psutil
import pytest

from tankctl import api
from tankctl.runs import live_report
from tests import runs
from tests.processes import wait_for

pytestmark = pytest.mark.slow


def test_the_report_is_written_after_a_depth_refreshes_itself_and_is_opened(tmp_path, monkeypatch):
    page, opened, seen = tmp_path / "run" / "report.html", tmp_path / "opened", []
    browser = tmp_path / "browser.py"
    browser.write_text(f"import sys\nprint(sys.argv[1], file=open({str(opened)!r}, 'a'))", "utf-8")
    monkeypatch.setenv("BROWSER", f"'{sys.executable}' '{browser}' %s")

    def look(progress):
        if (progress.done, progress.state) == (1, "traverse"):
            wait_for(page.exists)
            seen.append(page.read_text(encoding="utf-8"))

    protocol = runs.short_protocol(tmp_path, depths_mm=[8, 12], repeats=1)
    api.run(protocol, emulate=True, out=page.parent, on_progress=look, open_report=True)
    pages = (*seen, page.read_text(encoding="utf-8"))
    assert [('http-equiv="refresh"' in text, text.count("<img")) for text in pages] == [
        (True, 3),
        (False, 6),
    ]
    said = wait_for(lambda: opened.exists() and opened.read_text(encoding="utf-8"))
    assert said.split() == [page.as_uri()]


def test_a_report_that_is_asked_for_too_early_is_written_later(finished, mocker):
    page, clock = finished / "report.html", mocker.patch.object(live_report, "time")
    page.unlink()
    clock.monotonic.return_value = 0
    with closing(live_report.LiveReport(finished, enabled=True, open_when_there=False)) as live:
        before = set(psutil.Process().children())
        live.keep_up(has_new_depth=True)
        assert set(psutil.Process().children()) <= before
        clock.monotonic.return_value = live_report.EARLIEST_S
        live.keep_up(has_new_depth=False)
        wait_for(page.exists)
    assert 'http-equiv="refresh"' in page.read_text(encoding="utf-8")
