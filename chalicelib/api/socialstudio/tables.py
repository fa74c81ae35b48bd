"""What the ids in posts and in their filters stand for."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import msgspec

from chalicelib.api.socialstudio import numbering
from chalicelib.api.socialstudio.dialect import Data, Paging, Shape, one, studio_routes
from chalicelib.errors import NotFound
from chalicelib.gateway.routes import Access
from chalicelib.text import language, regions
from chalicelib.triage import actions

T = TypeVar("T")

routes = studio_routes(__name__)


class Titled(Shape):
    id: str
    title: str


class Language(Titled):
    code: str | None


class Region(Titled):
    region_tld: str | None = msgspec.field(name="regionTLD")
    iso_country_code: str | None


class MediaType(Titled):
    is_visible: bool = True
    classification_id: str = "1"
    classification_type: str = "Broad Listening"


def language_row(number: int) -> Language:
    code = numbering.LANGUAGES[number]
    name = language.names().get(code)
    return Language(str(number), name or "Unknown", name and code)


def region_row(number: int) -> Region:
    code = numbering.REGIONS[number]
    name = regions.names().get(code)
    return Region(
        str(number), name or "Unknown", name and regions.top_level_domain(code), name and code
    )


def media_type_row(number: int) -> MediaType:
    return MediaType(str(number), numbering.MEDIA_TYPES[number].title)


def form_row(number: int) -> Titled:
    return Titled(str(number), numbering.FORMS[number].title())


def _serve(name: str, table: Mapping[int, object], row: Callable[[int], T], shape: type[T]) -> None:
    def rows(query: Paging) -> Data[T]:
        return query.of([row(number) for number in table])

    def single(number: int) -> Data[T]:
        if number not in table:
            raise NotFound(f"There is no id {number} among {name}")
        return one(row(number))

    for view, path, summary in (rows, "", "List"), (single, "/{number}", "Get one of"):
        view.__doc__ = f"{summary} the {name}."
        view.__annotations__["return"] = Data.__class_getitem__(shape)  # type: ignore[attr-defined]
        routes.on("GET", f"/v3/{name}{path}", Access.MEMBER)(view)


def _serve_titles(name: str, titles: Mapping[int, str]) -> None:
    _serve(name, titles, lambda number: Titled(str(number), titles[number]), Titled)


_PROVIDERS = dict(sorted({numbering.WEB, *numbering.PROVIDERS.values()}))

_serve("languages", numbering.LANGUAGES, language_row, Language)
_serve("regions", numbering.REGIONS, region_row, Region)
_serve("mediaTypes", numbering.MEDIA_TYPES, media_type_row, MediaType)
_serve("extendedMediaTypes", numbering.FORMS, form_row, Titled)
_serve_titles("mediaProviders", _PROVIDERS)
_serve_titles("engagements", actions.ENGAGEMENTS)
_serve_titles("classifications", actions.CLASSIFICATIONS)
_serve_titles("priorities", actions.PRIORITIES)
