"""The review queue, the list of articles, and their editor."""

from typing import Any, Literal

import msgspec

from chalicelib.accounts.models import User
from chalicelib.curation import (
    categories,
    contributions,
    display,
    editorial,
    listing,
    origins,
    publishers,
)
from chalicelib.curation.edits import Edit
from chalicelib.curation.models import STATES, Article, State
from chalicelib.gateway.replies import Reply
from chalicelib.gateway.request import Request
from chalicelib.gateway.routes import Access
from chalicelib.web.dashboard import forms, pages, paging
from chalicelib.web.dashboard.dialect import dashboard_routes
from chalicelib.web.dashboard.forms import Id
from chalicelib.web.dashboard.wording import Wording

routes = dashboard_routes(__name__)

_DECISIONS = {
    "approve": (editorial.approve, "Published"),
    "reject": (editorial.reject, "Rejected"),
    "unpublish": (editorial.unpublish, "Taken off the site"),
    "enrich": (editorial.enrich_again, "The page is being read again"),
}


class ArticleQuery(paging.Paged):
    state: State | None = None
    category: Id | None = None


class Address(msgspec.Struct):
    url: str


class Decision(msgspec.Struct):
    decision: Literal["approve", "reject", "unpublish", "enrich"]


class ArticleForm(msgspec.Struct):
    title: str
    snippet: str = ""
    body: str = ""
    featured: bool = False
    image: str | None = None
    authors: str = ""
    published_at: str | None = None
    publisher_id: Id | None = None
    category_ids: list[Id] = []
    custom_fields: str = ""
    publish: bool = False


@routes.on("GET", "/review", Access.EDITOR)
def show_queue(request: Request, user: User, query: paging.Paged) -> Reply:
    wanted = listing.Selection(
        STATES, waiting=True, sort="found", offset=query.offset, limit=paging.SIZE
    )
    return _list(request, user, "review", query, wanted)


@routes.on("GET", "/articles", Access.EDITOR)
def list_articles(request: Request, user: User, query: ArticleQuery) -> Reply:
    wanted = listing.Selection(
        [query.state] if query.state else STATES,
        text=query.q,
        category_ids=[query.category] if query.category else None,
        offset=query.offset,
        limit=paging.SIZE,
    )
    return _list(request, user, "articles", query, wanted)


@routes.on("POST", "/articles", Access.EDITOR)
def publish_address(request: Request, user: User, params: Address) -> Reply:
    editorial.approve_origin(user.org, origins.check(user.org, None, params.url))
    said = "Published. Its title and picture follow once the page has been read"
    return pages.done(request, said, "/articles")


@routes.on("GET", "/articles/new", Access.EDITOR)
@routes.on("GET", "/articles/{article_id}", Access.EDITOR)
def show_editor(request: Request, user: User, article_id: int | None) -> Reply:
    article = None if article_id is None else listing.get(user.org, article_id)
    return pages.show(
        request,
        "publishing/article",
        article=article,
        entities=display.resolve(user.org, [article])[0].entities if article else [],
        branches=categories.tree(user.org, disabled_too=True),
        publishers=publishers.find(user.org, publishers.Search(published_only=False)),
    )


@routes.on("POST", "/articles/new", Access.EDITOR)
def write_article(request: Request, user: User, params: ArticleForm) -> Reply:
    given = {name: value for name, value in _values(request, params, None).items() if value}
    article = editorial.write_blog(user, Edit(**given), draft=not params.publish)
    said = "Published" if params.publish else "Draft saved"
    return pages.done(request, said, f"/articles/{article.id}")


@routes.on("POST", "/articles/{article_id}", Access.EDITOR)
def save_article(request: Request, user: User, article_id: int, params: ArticleForm) -> Reply:
    """Only what differs is set, because enrichment leaves alone whatever an editor has set."""
    old = listing.get(user.org, article_id)
    stored = msgspec.structs.asdict(old) | {"authors": list(old.authors)}
    changed = {k: v for k, v in _values(request, params, old).items() if v != stored[k]}
    editorial.edit(user.org, old.id, Edit(**changed))
    if params.publish:
        editorial.approve(user.org, old.id)
    return pages.done(request, "Published" if params.publish else "Article saved")


@routes.on("POST", "/articles/{article_id}/decide", Access.EDITOR)
def decide(request: Request, user: User, article_id: int, params: Decision) -> Reply:
    operation, said = _DECISIONS[params.decision]
    operation(user.org, article_id)
    return pages.done(request, said)


@routes.on("POST", "/articles/{article_id}/delete", Access.EDITOR)
def delete_article(request: Request, user: User, article_id: int) -> Reply:
    editorial.delete(user.org, article_id)
    return pages.done(request, "Article deleted", "/articles")


@routes.on("POST", "/articles/{article_id}/comments/{user_id}/delete", Access.EDITOR)
def discard_comment(request: Request, user: User, article_id: int, user_id: int) -> Reply:
    contributions.discard(user.org, article_id, user_id)
    return pages.done(request, "Comment discarded")


def _list(
    request: Request, user: User, template: str, query: paging.Paged, wanted: listing.Selection
) -> Reply:
    found = listing.find(user.org, wanted)
    return pages.show(
        request,
        f"publishing/{template}",
        query=query,
        total=found.total,
        shown=display.resolve(user.org, found.records),
        branches=categories.tree(user.org, disabled_too=True),
    )


def _values(request: Request, form: ArticleForm, old: Article | None) -> dict[str, Any]:
    values = {
        "title": form.title,
        "snippet": form.snippet.replace("\r\n", "\n"),
        "body": form.body.replace("\r\n", "\n"),
        "featured": form.featured,
        "image": form.image,
        "authors": forms.lines(form.authors),
        "category_ids": form.category_ids,
        "custom_fields": forms.pairs(
            form.custom_fields, "custom_fields", old.custom_fields if old else ()
        ),
    }
    if form.publisher_id:
        values["publisher_id"] = form.publisher_id
    zone = pages.zone(request)
    if form.published_at not in (None, old and Wording(zone).typed(old.published_at)):
        values["published_at"] = forms.moment(form.published_at, zone, "published_at").isoformat()
    return values
