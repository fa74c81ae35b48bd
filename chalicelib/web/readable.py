"""The readable copy of a bookmarked page."""

from chalicelib.bookmarks import copies
from chalicelib.bookmarks.shelves import Shelf
from chalicelib.errors import NotFound
from chalicelib.gateway.replies import Reply
from chalicelib.gateway.request import Caller, Request
from chalicelib.gateway.routes import Access, Routes
from chalicelib.text import urls
from chalicelib.web import rendering
from chalicelib.web.dialect import Pages


class KeyedPages(Pages):
    """The owner of a private bookmark shows a key, as in the Bookie API."""

    prefixes = ("/bmark/",)

    def identify(self, request: Request) -> Caller | None:
        return self.user_with_key(request.query_value("api_key") or request.bearer_token)


routes = Routes(__name__, KeyedPages())


@routes.on("GET", copies.PAGE + "/{hash_id}", Access.PUBLIC)
def show_readable_copy(request: Request, caller: Caller | None, hash_id: str) -> Reply:
    """Show the caller's own copy, or else that of the first public bookmark which has one."""
    org = request.organization.org
    own = Shelf.own(caller.user).with_hash(hash_id) if caller and caller.user else []
    visible = [*own, *Shelf(org).with_hash(hash_id)]
    if not visible:
        raise NotFound("There is no such bookmark, or it is private")
    bookmark = next((one for one in visible if one.has_copy), visible[0])
    return rendering.page(
        request,
        "readable.html",
        bookmark=bookmark,
        copy=copies.of(org, [bookmark]).get(bookmark.id),
        domain=urls.domain(bookmark.url),
    )
