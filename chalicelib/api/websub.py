"""The address that WebSub hubs call. Its last part is the credential."""

from typing import Annotated

import msgspec

from chalicelib.errors import NotFound
from chalicelib.gateway.dialect import Dialect
from chalicelib.gateway.replies import Reply
from chalicelib.gateway.request import Request
from chalicelib.gateway.routes import Access, Routes
from chalicelib.sources.websub import callbacks
from chalicelib.sources.websub.callbacks import Callback

routes = Routes(__name__, Dialect(), "/websub/{org}/{source_id}/{token}")


class Intent(msgspec.Struct, rename=lambda name: f"hub.{name}"):
    mode: str = ""
    topic: str = ""
    challenge: Annotated[str, msgspec.Meta(max_length=2000)] = ""
    lease_seconds: Annotated[int, msgspec.Meta(ge=0)] | None = None
    reason: str = ""


@routes.on("GET", "", Access.OPEN)
def verify_intent(org: int, source_id: int, token: str, query: Intent) -> Reply:
    """Confirm a subscription that we asked for, by echoing the challenge."""
    callback = Callback(org, source_id, token)
    if query.mode == "denied":
        callbacks.deny(callback, query.reason)
        return Reply()
    if query.mode != "subscribe" or not query.challenge:
        raise NotFound("No such subscription")
    callbacks.confirm(callback, query.topic, query.lease_seconds)
    return Reply(query.challenge.encode())


@routes.on("POST", "", Access.OPEN, status=202)
def receive_push(request: Request, org: int, source_id: int, token: str) -> Reply:
    """Take a feed's new entries, signed in `X-Hub-Signature`."""
    signature = request.headers.get("x-hub-signature", "")
    callbacks.receive(Callback(org, source_id, token), request.body, signature)
    return Reply(status=202)
