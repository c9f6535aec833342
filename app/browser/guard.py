"""What every request passes before it reaches the app."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hiv2sim.data.text import MAX_FILE_BYTES

_POLICY_VIOLATION = 1008


class Guard:
    """Refuses other hosts and origins, so that no web page can use the app through a browser."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}
        sockets = " ".join(f"ws://{host}" for host in sorted(self._hosts))
        self._policy = (
            "default-src 'self' data:; script-src 'self' 'unsafe-inline'; style-src 'self' "
            f"'unsafe-inline'; connect-src 'self' {sockets}; frame-ancestors 'none'"
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = self._policy
            await send(message)

        if scope["type"] == "lifespan" or self._is_local(Headers(scope=scope)):
            await self._app(scope, _cut_at_the_limit(receive), send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
        else:
            refusal = "hiv2sim answers only at the address that it printed."
            await PlainTextResponse(refusal, 403)(scope, receive, send)

    def _is_local(self, headers: Headers) -> bool:
        host = headers.get("host", "")
        return host in self._hosts and headers.get("origin") in (None, f"http://{host}")


def _cut_at_the_limit(receive: Receive) -> Receive:
    """An upload keeps one byte too many, so that it is refused without filling the disk."""
    room = MAX_FILE_BYTES + 1

    async def cut() -> Message:
        nonlocal room
        message = await receive()
        if message["type"] == "http.request":
            message["body"] = message.get("body", b"")[:room]
            room -= len(message["body"])
        return message

    return cut
