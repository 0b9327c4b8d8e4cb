"""The routes of the service, and who may use them."""

import hashlib
import hmac
import ipaddress
import mimetypes
from pathlib import Path
from urllib.parse import urlsplit

from fastapi import APIRouter, Depends, FastAPI, Request, Response, WebSocket
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import JSONResponse
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.requests import HTTPConnection
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from overdin_service.config import STREAM_PATH, ServerConfig
from overdin_service.logs import log
from overdin_service.protocols import aeap, native, upload, vosk
from overdin_service.protocols.info import VERSION, Info
from overdin_service.protocols.wire import Error
from overdin_service.refusals import Cause, Refusal
from overdin_service.sessions.service import Service

_SUMMARY = "Streaming noise tracking and speech recognition. Live audio goes to WS /v1/stream."

_PAGE_FOLDER = Path(__file__).parent / "web"

_PAGE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; worker-src 'self'; style-src 'self'; "
        "connect-src 'self'; img-src 'self' data: blob:; media-src 'self' blob:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    # The page's address may hold a token.
    "Referrer-Policy": "no-referrer",
    # Revalidating keeps a cached script from meeting a newer server.
    "Cache-Control": "no-cache",
}


def create_app(service: Service, *, on_loopback: bool) -> FastAPI:
    """Build the ASGI application. `on_loopback` says where the server listens."""
    app = FastAPIOffline(
        title="Overdin",
        summary=_SUMMARY,
        version=VERSION,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        exception_handlers={Refusal: _refuse, RequestValidationError: _refuse},
    )
    if origins := service.resources.config.allowed_origins:
        app.add_middleware(
            CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"]
        )
    app.include_router(_guarded_routes(service, on_loopback))
    app.include_router(_probes(service))
    _add_page(app)
    _offer_token_in_docs(app)
    return app


def _guarded_routes(service: Service, on_loopback: bool) -> APIRouter:
    resources = service.resources
    policy = AccessPolicy(resources.config, on_loopback=on_loopback)

    async def check_access(connection: HTTPConnection) -> None:
        try:
            policy.check(connection)
        except Refusal as refusal:
            code = refusal.cause.code
            resources.metrics.denials.labels(code).inc()
            log("denied", peer=connection.client and connection.client.host, code=code)
            raise

    router = APIRouter(dependencies=[Depends(check_access)], responses={"4XX": {"model": Error}})
    router.include_router(upload.routes(service))

    @router.websocket(STREAM_PATH)
    async def native_stream(websocket: WebSocket) -> None:
        await native.NativeHandler.serve(service, websocket)

    @router.websocket("/")
    @router.websocket("/vosk")
    async def vosk_stream(websocket: WebSocket) -> None:
        await vosk.VoskHandler.serve(service, websocket)

    @router.websocket("/aeap")
    async def aeap_stream(websocket: WebSocket) -> None:
        await aeap.AeapHandler.serve(service, websocket)

    @router.get("/v1/info")
    async def info() -> Info:
        """What this server offers, and its defaults."""
        return Info.offering(resources.catalogue, resources.catalogue.default)

    @router.get("/metrics", response_class=Response)
    async def metrics() -> Response:
        """Prometheus metrics of all workers."""
        return Response(resources.metrics.render(), media_type=CONTENT_TYPE_LATEST)

    return router


def _probes(service: Service) -> APIRouter:
    router = APIRouter()

    @router.get("/healthz")
    async def health() -> dict[str, bool]:
        """200 while the process answers."""
        return {"alive": True}

    @router.get("/readyz", responses={503: {"description": "Not ready, or shutting down"}})
    async def readiness(response: Response) -> dict[str, bool | list[str]]:
        """200 once the kernels are compiled. `failed_grammars` names any that cannot be built."""
        response.status_code = 200 if service.is_ready else 503
        failures = service.resources.catalogue.failures
        return {"ready": service.is_ready, **({"failed_grammars": failures} if failures else {})}

    return router


async def _refuse(connection: HTTPConnection, error: Exception) -> Response:
    """Answer a request, or a websocket's handshake, with an error."""
    if isinstance(error, RequestValidationError):
        error = Refusal.invalid(error.errors()[0])
    refusal = Refusal.of(error)
    headers = {"WWW-Authenticate": "Bearer"} if refusal.cause is Cause.UNAUTHORIZED else None
    return JSONResponse(Error.of(refusal).model_dump(), refusal.cause.http_status, headers)


def _offer_token_in_docs(app: FastAPI) -> None:
    """Give /docs its Authorize button. FastAPI's own schemes cannot guard websockets."""
    schema = app.openapi()
    schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    schema["security"] = [{}, {"token": []}]


class AccessPolicy:
    """Checks API tokens, and keeps out foreign pages in a local browser."""

    def __init__(self, config: ServerConfig, *, on_loopback: bool) -> None:
        self._digests = [_digest(token) for token in config.tokens]
        self._origins = {origin.lower() for origin in config.allowed_origins}
        self._names = {"localhost", config.host.lower(), *map(_hostname, self._origins)}
        # A page that rebinds its own name to 127.0.0.1 looks same-origin, but its name gives it
        # away. It has no token, so with tokens any name is safe.
        self._checks_name = on_loopback and not config.tokens

    def check(self, connection: HTTPConnection) -> None:
        """Raise `Refusal` unless this request may go ahead."""
        host = connection.headers.get("host", "localhost").lower()
        origin = connection.headers.get("origin", "").lower()
        if origin and origin not in self._origins and origin.partition("://")[2] != host:
            message = "pages of this origin may not use this server (--allow-origin)"
            raise Refusal(Cause.FORBIDDEN, message)
        if self._checks_name and not self._is_known_name(_hostname(f"//{host}")):
            message = "this server is not known by that host name (--allow-origin)"
            raise Refusal(Cause.FORBIDDEN, message)
        if self._digests and not self._is_valid(_token_of(connection)):
            message = "a valid token is needed, as 'Authorization: Bearer TOKEN' or ?token=TOKEN"
            raise Refusal(Cause.UNAUTHORIZED, message)

    def _is_known_name(self, name: str) -> bool:
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name in self._names or name.endswith(".localhost")
        return True

    def _is_valid(self, token: str) -> bool:
        # Digests hide the tokens' lengths, and the sum hides which of them matched.
        offered = _digest(token)
        return sum(hmac.compare_digest(offered, digest) for digest in self._digests) > 0


def _token_of(connection: HTTPConnection) -> str:
    scheme, _, token = connection.headers.get("authorization", "").partition(" ")
    return token if scheme.lower() == "bearer" else connection.query_params.get("token", "")


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.strip().encode(errors="replace")).digest()


def _hostname(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


class _PageFiles(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_PAGE_HEADERS)
        return response


def _add_page(app: FastAPI) -> None:
    """Serve the live page from the package."""
    # The Windows registry may say text/plain, which browsers refuse to run.
    mimetypes.add_type("text/javascript", ".js")
    files = _PageFiles(directory=_PAGE_FOLDER, check_dir=False)
    app.mount("/static", files)

    @app.get("/", include_in_schema=False)
    async def page(request: Request) -> Response:
        return await files.get_response("index.html", request.scope)
