"""Every request passes this gate, which checks its Host, its Origin and its token."""

import secrets
from collections.abc import Sequence

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HEADERS = {
    # Only the console's own page may run a script, and it sets a policy of its own. A report
    # could otherwise read the token from its address.
    "Content-Security-Policy": "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Gate:
    """A gate guards one app with a new token. `names` are the host names that lead to it."""

    def __init__(self, app: ASGIApp, names: Sequence[str], port: int) -> None:
        self._app = app
        self._token = secrets.token_urlsafe(24)
        suffix = "" if port == 80 else f":{port}"
        self._hosts = [f"{name.lower()}{suffix}" for name in names]
        self.address = f"http://{self._hosts[0]}/?token={self._token}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        refusal = self._refusal(Request(scope))
        app = PlainTextResponse(refusal, 403) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> str | None:
        host = request.headers.get("host", "").lower()
        if host not in self._hosts:
            return "The console does not go by this name. Open the address that it printed."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "The console takes no requests from other sites."
        token = request.query_params.get("token", "")
        if not secrets.compare_digest(token.encode(), self._token.encode()):
            return "The token is missing or old. Open the whole address that the console printed."
        return None
