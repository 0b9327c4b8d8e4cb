"""The routes of the service."""

from fastapi import APIRouter, Depends, FastAPI, Response, WebSocket
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import JSONResponse
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.requests import HTTPConnection

from overdin_service.access import AccessPolicy
from overdin_service.config import STREAM_PATH
from overdin_service.logs import log
from overdin_service.page import add_page
from overdin_service.protocols import aeap, native, upload, vosk
from overdin_service.protocols.info import VERSION, Info
from overdin_service.protocols.wire import Error
from overdin_service.refusals import Cause, Refusal
from overdin_service.sessions.service import Service

_SUMMARY = "Streaming noise tracking and speech recognition. Live audio goes to WS /v1/stream."


def create_app(service: Service, policy: AccessPolicy) -> FastAPI:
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
    app.include_router(_guarded_routes(service, policy))
    app.include_router(_probes(service))
    add_page(app)
    _offer_token_in_docs(app)
    return app


def _guarded_routes(service: Service, policy: AccessPolicy) -> APIRouter:
    resources = service.resources

    async def check_access(connection: HTTPConnection) -> None:
        try:
            policy.check(connection)
        except Refusal as refusal:
            resources.metrics.denials.labels(refusal.cause.code).inc()
            log(
                "denied", peer=connection.client and connection.client.host, code=refusal.cause.code
            )
            raise

    router = APIRouter(dependencies=[Depends(check_access)], responses={"4XX": {"model": Error}})
    router.include_router(upload.routes(service))

    @router.websocket(STREAM_PATH)
    async def stream(websocket: WebSocket) -> None:
        await native.serve(service, websocket)

    @router.websocket("/")
    @router.websocket("/vosk")
    async def vosk_stream(websocket: WebSocket) -> None:
        await vosk.serve(service, websocket)

    @router.websocket("/aeap")
    async def aeap_stream(websocket: WebSocket) -> None:
        await aeap.serve(service, websocket)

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

    @router.get("/readyz", responses={503: {"description": "Compiling or shutting down"}})
    async def readiness(response: Response) -> dict[str, bool]:
        """200 once the kernels are compiled."""
        response.status_code = 200 if service.is_ready else 503
        return {"ready": service.is_ready}

    return router


async def _refuse(connection: HTTPConnection, error: Exception) -> Response:
    """Answers a request, or a websocket's handshake."""
    if isinstance(error, RequestValidationError):
        error = Refusal.invalid(error.errors()[0])
    refusal = Refusal.of(error)
    headers = {"WWW-Authenticate": "Bearer"} if refusal.cause is Cause.UNAUTHORIZED else None
    return JSONResponse(Error.of(refusal).model_dump(), refusal.cause.http_status, headers)


def _offer_token_in_docs(app: FastAPI) -> None:
    """Gives /docs its Authorize button. FastAPI's own schemes cannot guard websockets."""
    schema = app.openapi()
    schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    schema["security"] = [{}, {"token": []}]
