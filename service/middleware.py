"""What surrounds every request: the check of its origin, its errors, its line in the log and its metrics."""

import logging
import time

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service import access, failures
from service.metrics import Metrics
from service.settings import Settings

log = logging.getLogger("service.requests")

_PROBES = ("/healthz", "/readyz", "/metrics")


class Frame:
    """Plain ASGI, so that uploads and event streams pass through unbuffered."""

    def __init__(self, app: ASGIApp, settings: Settings, metrics: Metrics) -> None:
        self._app = app
        self._settings = settings
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began, status = time.perf_counter(), 0

        async def watch(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-content-type-options", b"nosniff")]
            await send(message)

        try:
            access.check_origin(Headers(scope=scope), self._settings)
            await self._app(scope, receive, watch)
        except Exception as error:
            if not status:
                await failures.reply(error)(scope, receive, watch)
            elif not isinstance(error, ClientDisconnect):
                raise
        finally:
            self._record(scope, status, time.perf_counter() - began)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "path", "other")
        self._metrics.count_request(scope["method"], route, status, seconds)
        fields = {
            "method": scope["method"],
            "path": scope["path"][:200],
            "status": status,
            "seconds": round(seconds, 4),
        }
        fields["job_id"] = scope.get("path_params", {}).get("id")
        # Clients and probes poll, and would drown the rest.
        routine = scope["method"] == "GET" and (status < 400 or route in _PROBES)
        log.log(logging.DEBUG if routine else logging.INFO, "Request", extra=fields)
