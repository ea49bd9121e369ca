"""The editor's addresses. A user's mistake is an ordinary answer with an `error`, and a refusal has the status 403."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError, validate_call
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from ambient_net.editor.failures import failure_in_words
from ambient_net.editor.forms import forms
from ambient_net.editor.project.folder import OutsideFolder
from ambient_net.editor.web.guard import Guard
from ambient_net.editor.workspace import Workspace
from ambient_net.errors import InputError
from ambient_net.report import page as report_page
from ambient_net.report.records import as_json

_ASSETS = Path(__file__).parent.parent / "assets"
_VIEWER = Path(report_page.__file__).parent / "assets"
_LONGEST_WAIT = 20.0  # seconds, for news
_MOST_UPLOADED_MB = 200
# An exported page runs its own scripts, but as a stranger to the editor.
_RESULT_POLICY = "sandbox allow-scripts allow-modals allow-downloads allow-popups allow-popups-to-escape-sandbox"


def application(workspace: Workspace, token: str, port: int) -> ASGIApp:
    methods: list[Callable[..., Any]] = [
        workspace.files,
        workspace.open,
        workspace.edit,
        workspace.undo,
        workspace.redo,
        workspace.reload,
        workspace.refresh,
        workspace.save,
        workspace.view,
        workspace.why,
        workspace.suggest_walls,
        workspace.start,
        workspace.cancel,
        workspace.adopt,
    ]
    calls = {method.__name__: validate_call(method) for method in methods}

    def page(_: Request) -> Response:
        return HTMLResponse((_ASSETS / "editor.html").read_text(encoding="utf-8").replace("{token}", token))

    def news(request: Request) -> Response:
        return _json(workspace.news.since(request.path_params["since"], _LONGEST_WAIT))

    def answer(work: Callable[[], Any], since: int) -> Response:
        """The result or the error, with the project as it now is."""
        status = 200
        try:
            body = {"result": work()}
        except ValidationError as error:
            status = 400
            body = {"error": f"The request is not understood: {error.errors()[0]['msg']}."}
        except Exception as error:
            status = 403 if isinstance(error, OutsideFolder) else 200
            body = {"error": failure_in_words(error)}
        latest = workspace.news.since(since, only=("project", "site", "outcome", "job"))
        return _json(f'{{"answer": {as_json(body, indent=None)}, "news": {latest}}}', status)

    async def call(request: Request) -> Response:
        method = calls.get(request.path_params["name"])
        try:
            arguments = dict(await request.json())
            since = int(arguments.pop("since", 0))
        except (ValueError, TypeError, RecursionError):
            return PlainTextResponse("The request is not a JSON object.", 400)
        if method is None:
            return PlainTextResponse("There is no such call.", 404)
        return await run_in_threadpool(answer, lambda: method(**arguments), since)

    async def upload(request: Request) -> Response:
        name = request.query_params.get("name", "")
        content = bytearray()
        size = 0
        async for chunk in request.stream():
            size += len(chunk)
            content += chunk if size <= _MOST_UPLOADED_MB * 1e6 else b""

        def receive() -> str:
            if size > len(content):
                cause = f"the file has {size / 1e6:,.0f} MB, over the limit of {_MOST_UPLOADED_MB} MB"
                raise InputError(cause, "Export a smaller one, or copy it into the project's folder.", name)
            return workspace.receive(name, bytes(content))

        return await run_in_threadpool(answer, receive, 0)

    def picture(request: Request) -> Response:
        return Response(workspace.picture(request.path_params["storey"]), media_type="image/png")

    def result(request: Request) -> Response:
        path = workspace.result(request.path_params["name"])
        if not path.is_file():
            return PlainTextResponse("There is no such result. Export again.", 404)
        return FileResponse(path, headers={"Content-Security-Policy": _RESULT_POLICY})

    def refuse(_: Request, error: Exception) -> Response:
        return PlainTextResponse(failure_in_words(error), 403 if isinstance(error, OutsideFolder) else 404)

    behind_token = [
        Route("/forms", lambda _: _json(as_json(forms(), indent=None))),
        Route("/news/{since:int}", news),
        Route("/call/{name}", call, methods=["POST"]),
        Route("/upload", upload, methods=["POST"]),
        Route("/picture/{storey:int}", picture),
        Route("/results/{name:path}", result),
        Mount("/viewer", StaticFiles(directory=_VIEWER)),
        Mount("/assets", StaticFiles(directory=_ASSETS)),
    ]
    routes = [Route("/", page), Mount(f"/{token}", routes=behind_token)]
    return Guard(Starlette(routes=routes, exception_handlers={InputError: refuse}), token, port)


def _json(text: str, status: int = 200) -> Response:
    return Response(text.encode(errors="replace"), status, media_type="application/json")
