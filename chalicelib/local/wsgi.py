"""Stands where API Gateway does."""

from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIEnvironment

from chalice.app import Chalice
from werkzeug.wrappers import Request

from chalicelib import settings
from chalicelib.local import events, files
from chalicelib.store import blobs


class Gateway:
    def __init__(self, app: Chalice) -> None:
        self._app = app

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        request, store = Request(environ), blobs.store()
        if request.path.startswith(files.URL_PREFIX) and isinstance(store, files.FileBlobs):
            return store.answer(request)(environ, start_response)
        event = events.from_request(request, settings.core().max_request_bytes)
        result = self._app(event, events.Context(events.API_SECONDS))
        return events.to_response(result)(environ, start_response)
