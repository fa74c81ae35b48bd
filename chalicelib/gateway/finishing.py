"""What happens to every reply: errors, CORS, ETag and 304, HEAD, and Lambda's size limit."""

import hashlib
import logging
import secrets
import time
from collections.abc import Callable
from typing import Any

from botocore.exceptions import BotoCoreError, ClientError
from chalice.app import Response
from pynamodb.exceptions import PynamoDBException

from chalicelib import logs
from chalicelib.errors import Crashed, Problem, Unavailable
from chalicelib.gateway import replies
from chalicelib.gateway.dialect import Dialect
from chalicelib.gateway.replies import Reply
from chalicelib.gateway.request import Request
from chalicelib.store import blobs

logger = logging.getLogger(__name__)

# Lambda returns 6 MB at most, and the body grows by a third as base64.
LARGEST_REPLY = 4_400_000
_OF_THE_BODY = {"ETag", "Cache-Control", "Content-Disposition"}


def respond(
    request: Request, dialect: Dialect, route: str, answer: Callable[[], Reply]
) -> Response:
    started = time.monotonic()
    try:
        reply = _within_limit(_conditional(request, answer()))
    except Exception as error:
        problem = _as_problem(error, route)
        reply = dialect.refuse(request, problem)
        if isinstance(problem, Unavailable):
            reply.headers["Retry-After"] = str(problem.retry_after)
    headers: dict[str, Any] = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}
    if reply.status not in (204, 304):
        headers["Content-Type"] = reply.content_type
    if dialect.cors:
        headers["Access-Control-Allow-Origin"] = "*"
        headers["Access-Control-Expose-Headers"] = "*"
    logs.event(
        "request",
        {"RequestMilliseconds": round(1000 * (time.monotonic() - started), 1)},
        method=request.method,
        route=route,
        status=reply.status,
        org=request.caller and request.caller.org,
    )
    body = b"" if request.method == "HEAD" else reply.body
    return Response(body, headers | reply.headers, reply.status)


def _as_problem(error: Exception, route: str) -> Problem:
    if isinstance(error, Problem):
        return error
    # The route's pattern is logged, because a path may hold a key.
    logger.error("%s failed", route, exc_info=error)
    if isinstance(error, BotoCoreError | ClientError | PynamoDBException):
        return Unavailable("The data store did not answer; try again")
    return Crashed("Something went wrong on our side; the log has the details")


def _conditional(request: Request, reply: Reply) -> Reply:
    if request.method not in ("GET", "HEAD") or reply.status != 200:
        return reply
    etag = f'"{hashlib.blake2b(reply.body, digest_size=12).hexdigest()}"'
    reply.headers = {"ETag": etag, "Cache-Control": "private, no-cache", **reply.headers}
    known = request.headers.get("if-none-match", "")
    # A proxy that compresses the reply marks the tag as weak.
    if {etag, "*"} & {tag.strip().removeprefix("W/") for tag in known.split(",")}:
        return Reply(status=304, headers=reply.headers)
    return reply


def _within_limit(reply: Reply) -> Reply:
    if len(reply.body) <= LARGEST_REPLY:
        return reply
    key = f"{blobs.TEMPORARY_FOLDER}replies/{secrets.token_hex(16)}"
    blobs.store().put(key, reply.body)
    disposition = str(reply.headers.get("Content-Disposition", "inline"))
    moved = replies.redirect(blobs.store().download_url(key, reply.content_type, disposition), 303)
    moved.headers |= {k: v for k, v in reply.headers.items() if k not in _OF_THE_BODY}
    return moved
