"""Editing what narrows a topic besides its sources and rules."""

from collections.abc import Callable, Iterable

from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from chalicelib import fields
from chalicelib.errors import Invalid
from chalicelib.items.index import UNKNOWN
from chalicelib.items.provenance import Medium
from chalicelib.store.records import Value
from chalicelib.text import language, regions
from chalicelib.topics.models import GROUPS, SOURCE_FILTERS, Scope

MOST_SHARED = 50


class Edit(Value, frozen=True, forbid_unknown_fields=True):
    all_sources: bool | UnsetType = UNSET
    languages: tuple[str, ...] | UnsetType = UNSET
    regions: tuple[str, ...] | UnsetType = UNSET
    media: tuple[Medium, ...] | UnsetType = UNSET
    group_ids: tuple[int, ...] | UnsetType = UNSET
    included_filter_ids: tuple[int, ...] | UnsetType = UNSET
    excluded_filter_ids: tuple[int, ...] | UnsetType = UNSET


def edited(org: int, scope: Scope, edit: Edit) -> Scope:
    """Call it inside the transaction, so that nothing it names can be deleted meanwhile."""
    values = {
        name: tuple(dict.fromkeys(value)) if isinstance(value, tuple) else value
        for name, value in fields.given(edit).items()
    }
    new = replace(scope, **values)
    for name, collection, ids in (
        ("keyword group", GROUPS, new.group_ids),
        ("source filter", SOURCE_FILTERS, new.filter_ids),
    ):
        if len(ids) > MOST_SHARED:
            raise Invalid(f"A topic can have at most {MOST_SHARED} {name}s")
        if missing := set(ids) - {record.id for record in collection.get_many(org, ids)}:
            raise Invalid(f"There is no {name} {min(missing)}")
    return replace(new, languages=language_codes(new.languages), regions=region_codes(new.regions))


def language_codes(given: Iterable[str]) -> tuple[str, ...]:
    return _codes(given, language.known, "languages")


def region_codes(given: Iterable[str]) -> tuple[str, ...]:
    return _codes(given, regions.known, "regions")


def _codes(given: Iterable[str], known: Callable[[str], str | None], field: str) -> tuple[str, ...]:
    codes: dict[str, None] = {}
    for code in given:
        if not (found := UNKNOWN if code == UNKNOWN else known(code)):
            raise Invalid(f"{field} has the unknown code {code[:20]!r}", field=field)
        codes[found] = None
    return tuple(codes)
