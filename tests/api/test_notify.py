import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tankctl import api
from tests import runs

SECRET = "hunter2-token"


@pytest.fixture
def inbox():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.answer)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.messages, server.answer = [], 200
        server.url = f"json://lab:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


def run_with(url, folder, scenario=None):
    return api.run(
        runs.short_protocol(folder, repeats=2),
        emulate=True,
        scenario=runs.write_toml(folder / "scenario.toml", scenario or {}),
        out=folder / "run",
        figures=False,
        notify=[url],
    )


def assert_no_secret(folder):
    assert not any(SECRET.encode() in p.read_bytes() for p in folder.rglob("*") if p.is_file())


def test_a_finished_run_says_so(tmp_path, inbox):
    run_with(inbox.url, tmp_path)
    (message,) = inbox.messages
    assert (message["title"], message["type"]) == ("tankctl: short (emulated) passed", "success")
    assert_no_secret(tmp_path / "run")


def test_a_stopped_run_says_why_with_the_url_from_the_rig_file(tmp_path, inbox, emulated_rig):
    rig = emulated_rig({"fault": [{"kind": "daq_unplug", "at_s": 0, "for_s": 500}]})
    with rig.rig_file.open("a", encoding="utf-8") as file:
        file.write(f'[recovery]\nretry_for_s = 0\n[notify]\nurls = ["{inbox.url}"]\n')
    api.run("smoke", rig=rig.rig_file, out=tmp_path / "run", figures=False)
    (message,) = inbox.messages
    assert message["type"] == "failure"
    assert "DAQ" in message["message"]
    assert_no_secret(tmp_path / "run")


@pytest.mark.parametrize("scheme", ["json", "nonsense"])
def test_one_that_fails_stops_nothing(tmp_path, inbox, scheme):
    inbox.answer = 500
    run = run_with(inbox.url.replace("json", scheme), tmp_path)
    assert run.exit_status == 0
    assert "could not be sent" in run.problems[0]
    assert ("the network" in run.problems[0]) == (scheme == "json")
    assert_no_secret(run.folder)
