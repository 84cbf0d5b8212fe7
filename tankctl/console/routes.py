"""These are the console's requests. A view that only watches is built without the controls."""

import json
import tempfile
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any, Literal

from pydantic import FiniteFloat, ValidationError, validate_call
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from tankctl.config.loading import load_rig
from tankctl.console import protocols
from tankctl.console.encoding import to_json
from tankctl.console.jobs import Job, Jobs
from tankctl.console.runs_folder import RunsFolder
from tankctl.errors import InputError, TankctlError
from tankctl.runs import remote
from tankctl.runs.dry_run import check

PAGE_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
ASSETS = {"console.css": "text/css"} | dict.fromkeys(
    ("parts.js", "live.js", "setup.js", "runs.js", "main.js"), "text/javascript"
)
Form = dict[str, str]
Action = Callable[..., object]


class Views:
    """Each method answers a GET of its name, and changes nothing."""

    def __init__(self, rig_file: Path, runs: RunsFolder, jobs: Jobs) -> None:
        self._rig_file, self._runs, self._jobs = rig_file, runs, jobs

    def bench(self) -> object:
        stamps, rig = protocols.stamps(self._rig_file), load_rig(self._rig_file)
        offered = protocols.offered(self._rig_file)
        return {
            "rig": {"name": rig.name, "emulated": rig.emulated, "z_motor": rig.stage.z_motor},
            "runs": str(self._runs.root),
            "fields": protocols.FIELDS,
            "protocols": {name: protocols.form_of(each) for name, each in offered.items()},
            "stamps": stamps,  # so that the page tries its plan again after any edit
        }

    def jobs(self) -> object:
        return self._jobs.views()

    def runs(self) -> object:
        return {
            "rows": self._runs.rows(),
            "questions": list(self._runs.questions().values()),
            "others_have_rig": self._jobs.others_have_rig(),
        }

    def profile(self, run: str, depth_mm: float | None = None) -> object:
        from tankctl.runs.latest_profile import latest_profile  # the analysis is slow to load

        return latest_profile(self._runs.inside(run), depth_mm)

    def file(self, name: str) -> Response:
        path = self._runs.file(name)
        return FileResponse(path, filename=None if path.suffix == ".html" else path.name)


class Controls:
    """Each method answers a POST of its name, but for `compare`, which opens as a page."""

    def __init__(self, rig_file: Path, runs: RunsFolder, jobs: Jobs) -> None:
        self._rig_file, self._runs, self._jobs = rig_file, runs, jobs

    def present(self) -> object:
        """Note that a page with controls is still open, and return the jobs' views."""
        self._jobs.page_is_open()
        return self._jobs.views()

    def stop(self) -> None:
        self._jobs.stop()
        try:
            self._jobs.stop_others()
        finally:
            self._runs.stop_runs()

    def begin(self, kind: Literal["live", "doctor", "calibrate"], protocol: str) -> None:
        self._jobs.start(kind, rig=str(self._rig_file), protocol=self._protocol(protocol, {}))

    def end_live(self) -> None:
        self._jobs.send("live", stop=True)

    def drive(self, on: bool) -> None:
        self._jobs.send("live", drive=on)

    def move(self, axis: Literal["x", "depth"], mm: FiniteFloat, relative: bool) -> None:
        self._jobs.send("live", axis=axis, mm=mm, relative=relative)

    def answer(self, question: str, yes: bool) -> None:
        if job := self._jobs.active():
            job.send(answer=question, yes=yes)
        for folder, asked in self._runs.questions().items():
            if asked.id == question:
                remote.answer(folder, question, yes)

    def dry_run(self, protocol: str, form: Form) -> object:
        return check(protocols.filled_in(self._rig_file, protocol, form), self._rig_file)

    def run(self, queue: list[tuple[str, Form]], stamps: list[float] | None = None) -> None:
        """Start one protocol, or several in turn. `stamps` are of the files that the page shows."""
        chosen = [self._protocol(*each) for each in queue]
        if stamps not in (None, protocols.stamps(self._rig_file)):
            raise InputError(
                "A protocol or the rig file has just changed, so nothing was started",
                "Look over the plan, and press Start again.",
            )
        if not chosen:
            raise InputError("No protocol is given", "Choose one.")
        folder = self._runs.new_folder(chosen[0]["name"] if len(chosen) == 1 else "queue")
        self._jobs.start("run", rig=str(self._rig_file), folder=str(folder), protocols=chosen)

    def resume(self, run: str) -> None:
        folder = self._runs.inside(run)
        self._jobs.start("run", rig=str(self._rig_file), folder=str(folder), protocols=[])

    def compare(self, first: str, second: str) -> Response:
        with tempfile.TemporaryDirectory() as out:
            folders = [str(self._runs.inside(name)) for name in (first, second)]
            job = Job("compare", folders=folders, out=out)
            job.wait()
            if error := job.view.get("error"):
                return PlainTextResponse(error, 400)
            return HTMLResponse(Path(out, "comparison.html").read_bytes())

    def _protocol(self, name: str, form: Form) -> dict[str, Any]:
        protocol = protocols.filled_in(self._rig_file, name, form)
        return protocol.model_dump(mode="json", exclude_unset=True)


def build_app(rig_file: Path, runs: RunsFolder, jobs: Jobs, *, may_control: bool) -> Starlette:
    def page(token: str) -> Response:
        html = _asset("index.html").replace("TOKEN", token)  # the gate has checked it
        html = html.replace("ROLE", "control" if may_control else "watch")
        return HTMLResponse(html, headers={"Content-Security-Policy": PAGE_POLICY})

    def asset(name: str) -> Response:
        if name not in ASSETS:
            return Response(status_code=404)
        return Response(_asset(name), media_type=ASSETS[name])

    views, controls = Views(rig_file, runs, jobs), Controls(rig_file, runs, jobs)
    routes = [Route("/", lambda request: page(request.query_params["token"]))]
    reads: list[Action] = [asset, views.bench, views.jobs, views.runs, views.profile, views.file]
    routes += [_route(action, "GET") for action in reads]
    if may_control:
        orders: list[Action] = [controls.present, controls.stop, controls.begin, controls.answer]
        orders += [controls.end_live, controls.drive, controls.move]
        orders += [controls.dry_run, controls.run, controls.resume]
        routes += [_route(controls.compare, "GET"), *(_route(each, "POST") for each in orders)]
    return Starlette(routes=routes)


def _route(action: Action, method: str) -> Route:
    """Call `action` with a GET's query or a POST's JSON, checked against its annotations."""
    checked = validate_call(action)

    async def endpoint(request: Request) -> Response:
        try:
            given = json.loads(await request.body()) if method == "POST" else request.query_params
            arguments = {key: given[key] for key in given if key != "token"}
        except (ValueError, TypeError, IndexError):
            return PlainTextResponse("The request is not a JSON object. Reload the page.", 400)
        try:
            result = await run_in_threadpool(checked, **arguments)
        except ValidationError as invalid:
            error = invalid.errors()[0]
            return PlainTextResponse(f"{error['loc'][0]}: {error['msg']}.", 400)
        except TankctlError as error:
            return PlainTextResponse(str(error), 400)
        if isinstance(result, Response):
            return result
        return Response(to_json(result), media_type="application/json")

    return Route(f"/{action.__name__}", endpoint, methods=[method])


def _asset(name: str) -> str:
    return (resources.files("tankctl.console") / "page" / name).read_text(encoding="utf-8")
