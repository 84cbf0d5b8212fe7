"""Who may ask the console for what."""

import shutil
import sys

import pytest

from tankctl.console.routes import Controls, Views

VIEWS, CONTROLS = ([name for name in vars(each) if name[0] != "_"] for each in (Views, Controls))
PATHS = ["", "asset", *VIEWS, *CONTROLS, "unknown"]


def statuses(client, query, headers=None, paths=PATHS):
    return {
        client.send(method, path, query, "{}" if method == "POST" else None, headers).status
        for path in paths
        for method in ("GET", "POST")
    }


def test_every_request_needs_the_token_of_its_own_door(doors):
    for client, other in (doors, doors[::-1]):
        assert client.try_get("").status == 200
        nearly = {"token": client.token["token"][:-1]}
        for query in ({}, {"token": ""}, {"token": "é"}, nearly, other.token):
            assert statuses(client, query) == {403}


def test_another_host_or_origin_is_refused_even_with_the_token(client):
    here = f"localhost:{client.port}"
    own = {"Host": here, "Origin": f"http://{here}"}
    assert client.send("POST", "present", client.token, "{}", own).status == 200
    for headers in (
        {"Host": f"other.example:{client.port}"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Origin": "http://other.example"},
        {"Origin": f"http://127.0.0.1:{client.port + 1}"},
        {"Origin": "null"},
    ):
        assert statuses(client, client.token, headers) == {403}


def test_a_watcher_has_every_view_and_no_control(doors):
    _, watcher = doors
    assert statuses(watcher, watcher.token, paths=CONTROLS) == {404}
    assert watcher.get("runs") == {"rows": [], "questions": [], "others_have_rig": False}
    assert '<body class="watch">' in watcher.try_get("").text


def test_only_reports_inside_the_runs_folder_are_served(client, finished, tmp_path):
    run = shutil.copytree(finished, tmp_path / "runs" / "monday")
    report = client.try_get("file", name="monday/report.html")
    assert report.text == (run / "report.html").read_text(encoding="utf-8")
    assert "default-src 'none'" in report.headers["Content-Security-Policy"]
    assert "script-src" not in report.headers["Content-Security-Policy"]
    names = ["../run/report.html", str(finished / "report.html"), "monday/run.json", "monday", "\0"]
    if sys.platform != "win32":
        (run / "link.html").symlink_to(finished / "report.html")
        (tmp_path / "runs" / "linked").symlink_to(finished)
        names += ["monday/link.html", "linked/report.html"]
    assert {client.try_get("file", name=name).status for name in names} == {400}
    assert [row["folder"] for row in client.get("runs")["rows"]] == ["monday"]
    for reply in (
        client.try_get("profile", run="../run"),
        client.try_get("compare", first="monday", second="../run"),
        client.try_post("resume", run="../run"),
    ):
        assert "is not in the runs folder" in reply.text
    assert client.try_get("asset", name="../routes.py").status == 404


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ((), "needs one rig"),
        (("--emulate", "--rig", "rig.toml"), "needs one rig"),
        (("--rig", "absent.toml"), "absent.toml"),
        (("--emulate", "--scenario", "absent.toml"), "absent.toml"),
    ],
)
def test_bad_flags_are_refused(cli, tmp_path, flags, said):
    printed = cli("console", "--no-open", "--runs", tmp_path, *flags)
    assert (printed.status, said in printed.err) == (2, True)


def test_a_port_in_use_is_refused(cli, client, tmp_path):
    flags = ("--rig", tmp_path / "rig.toml", "--runs", tmp_path, "--port", client.port)
    printed = cli("console", "--no-open", *flags)
    assert (printed.status, "another --port" in printed.err) == (2, True)
