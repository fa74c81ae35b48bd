import msgspec

from chalicelib.errors import Invalid
from chalicelib.gateway.dialect import Dialect
from chalicelib.gateway.request import Request
from chalicelib.gateway.routes import Routes
from chalicelib.store import uploads


class Manage(Dialect):
    name = "manage"
    prefixes = ("/manage/",)
    cors = True


MANAGE = Manage()


class Started(msgspec.Struct):
    job: str


def manage_routes(import_name: str) -> Routes:
    return Routes(import_name, MANAGE, "/manage/v1")


def received_file(request: Request, org: int, upload: str | None) -> str:
    """The upload that holds an import's file: the one named, or a new one made from the body."""
    if upload:
        uploads.check(org, upload)
        return upload
    is_form = request.headers.get("content-type", "").lower().startswith("multipart/")
    data = next(iter(request.form.files.values()), b"") if is_form else request.body
    if not data.strip():
        raise Invalid("Send the file as the request's body, or name an upload")
    return uploads.save(org, data)
