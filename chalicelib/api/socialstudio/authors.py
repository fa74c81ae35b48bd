"""Authors and sources, and their tags and comments."""

import itertools
from collections.abc import Callable
from typing import Literal

from chalicelib.api.socialstudio import rendering, shapes
from chalicelib.api.socialstudio.dialect import Data, Paging, Shape, created, one, studio_routes
from chalicelib.api.socialstudio.shapes import Tag
from chalicelib.errors import NotFound
from chalicelib.gateway import parsing
from chalicelib.gateway.replies import Reply
from chalicelib.gateway.request import Caller, Request
from chalicelib.gateway.routes import Access, View
from chalicelib.sources.models import SOURCES
from chalicelib.text import urls
from chalicelib.triage import dossiers
from chalicelib.triage.dossiers import DOSSIERS, Dossier, Part

routes = studio_routes(__name__)


class NewLabel(Shape):
    value: str


class TagQuery(Paging, kw_only=True):
    type: Literal["author", "source"]
    q: str = ""


class TagValue(Shape):
    content: NewLabel


def _on_labels(methods: str, tail: str = "", status: int = 200) -> Callable[[View], View]:
    """Serves a view for the tags and for the comments of both authors and sources."""

    def register(view: View) -> View:
        for subjects, part in itertools.product(("authors", "sources"), ("tags", "comments")):
            path = f"/v3/{subjects}/{{subject_id}}/{part}{tail}"
            routes.on(methods, path, Access.MEMBER, status=status)(view)
        return view

    return register


@routes.on("GET", "/v3/authors/{subject_id}", Access.MEMBER)
def get_author(caller: Caller, subject_id: int) -> Data[shapes.Author]:
    dossier = dossiers.of_author(caller.org, subject_id)
    shown = rendering.author(subject_id, dossier.author)
    rendering.annotate_author(shown, dossier)
    return one(shown)


@routes.on("GET", "/v3/sources/{subject_id}", Access.MEMBER)
def get_source(caller: Caller, subject_id: int) -> Data[shapes.PostSource]:
    dossier = dossiers.of_source(caller.org, subject_id)
    (source,) = SOURCES.get_many(caller.org, [subject_id])
    site = source.profile.site_url
    shown = shapes.PostSource(str(source.id), source.name, site and urls.domain(site))
    rendering.annotate_source(shown, dossier)
    return one(shown)


@_on_labels("GET")
def list_labels(request: Request, subject_id: int, query: Paging) -> Data[Tag]:
    """List tags or comments."""
    dossier, part = _addressed(request, subject_id)
    return query.of(rendering.tags(dossier.part(part)))


@_on_labels("POST", status=201)
def add_labels(request: Request, subject_id: int) -> list[Tag] | Reply:
    """Add a tag or a comment, sent as `{value}`, or a list of them."""
    dossier, part = _addressed(request, subject_id)
    if request.body.lstrip().startswith(b"["):
        posted = parsing.convert(parsing.read_json(request.body), list[NewLabel])
        added = rendering.tags(dossiers.add(dossier, part, [label.value for label in posted]))
        return created(request, request.path.removesuffix(f"/{part}"), added)
    value = parsing.convert(request.params, NewLabel).value
    (tag,) = rendering.tags(dossiers.add(dossier, part, [value]))
    return created(request, f"{request.path}/{tag.id}", one(tag))


@_on_labels("GET", "/{label_id}")
def get_label(request: Request, subject_id: int, label_id: int) -> Data[Tag]:
    """Get a tag or a comment."""
    dossier, part = _addressed(request, subject_id)
    for tag in rendering.tags([label for label in dossier.part(part) if label.id == label_id]):
        return one(tag)
    raise NotFound(f"The {dossier.subject} has no such {part.removesuffix('s')}")


@_on_labels("DELETE")
@_on_labels("DELETE", "/{label_id}")
def remove_labels(request: Request, subject_id: int, label_id: int | None) -> None:
    """Remove one tag or comment, or all."""
    dossiers.remove(*_addressed(request, subject_id), label_id)


@routes.on("GET", "/v3/tags", Access.MEMBER)
def list_tags(caller: Caller, query: TagQuery) -> Data[TagValue]:
    """List the tags that authors or sources have."""
    held = (tag.value for dossier in DOSSIERS.group(caller.org, query.type) for tag in dossier.tags)
    distinct = sorted({value.casefold(): value for value in held}.items())
    return query.of([TagValue(NewLabel(v)) for key, v in distinct if query.q.casefold() in key])


def _addressed(request: Request, subject_id: int) -> tuple[Dossier, Part]:
    subjects, _, part = request.path.split("/")[2:5]
    find = dossiers.of_author if subjects == "authors" else dossiers.of_source
    return find(request.organization.org, subject_id), "tags" if part == "tags" else "comments"
