"""The one matcher: a topic as a query on the items index."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime

from chalicelib.items import stories
from chalicelib.items.index import INDEX, PUBLISHED, SOURCE, TEXT, TITLE
from chalicelib.items.models import ITEMS, Item
from chalicelib.search.query import (
    LAST_ID,
    And,
    Between,
    Not,
    OneOf,
    Or,
    Order,
    Phrase,
    Query,
    relevant_to,
    time_key,
)
from chalicelib.search.schema import ID
from chalicelib.topics import nsfw
from chalicelib.topics.models import Rule, Topic


@dataclass(frozen=True)
class Selection:
    """Bounds are exclusive. An item as a bound also orders the items of its own second."""

    offset: int = 0
    limit: int = 20
    term: str | None = None
    published_after: datetime | None = None
    published_before: datetime | None = None
    after_item: Item | None = None
    before_item: Item | None = None
    distinct_stories: bool = False


@dataclass(frozen=True)
class Results:
    items: list[Item]
    total: int
    """Counts every copy of a story."""


def query(topic: Topic) -> Query:
    """An item must pass its own source's rules, and then the topic's."""
    plain = tuple(held.source_id for held in topic.subscriptions if not held.rules)
    filtered = (
        And((OneOf(SOURCE, (held.source_id,)), *passing(held.rules)))
        for held in topic.subscriptions
        if held.rules
    )
    return And((Or((OneOf(SOURCE, plain), *filtered)), *passing(topic.rules)))


def passing(rules: Sequence[Rule]) -> list[Query]:
    """Any include rule, if there is one, and no exclude rule."""
    included = [rule.phrase for rule in rules if rule.type == "include"]
    excluded = [rule.phrase for rule in rules if rule.type == "exclude"]
    if any(rule.type == "nsfw" for rule in rules):
        excluded += nsfw.PHRASES
    conditions: list[Query] = [Not(Phrase(TEXT, phrase)) for phrase in excluded]
    if included:
        conditions.append(Or(tuple(Phrase(TEXT, phrase) for phrase in included)))
    return conditions


def results(topic: Topic, wanted: Selection) -> Results:
    """Newest first, or by relevance when there is a term."""
    among = query(topic)
    if wanted.term:
        among = And((among, relevant_to(wanted.term, body=TEXT, title=TITLE)))
    window, order = _window(wanted), Order(PUBLISHED, relevance=bool(wanted.term))
    reader = INDEX.reader(topic.org)
    ids, total = reader.search(And((among, *window.parts)), order, wanted.offset, wanted.limit)
    if wanted.distinct_stories and ids:
        ids = stories.distinct(reader, among, window, order, wanted.offset, wanted.limit)
    return Results(ITEMS.get_many(topic.org, ids), total)


def members(topic: Topic, item_ids: Collection[int]) -> set[int]:
    """Those of the items that are in the topic."""
    restricted = And((OneOf(ID, tuple(item_ids)), query(topic)))
    return set(INDEX.reader(topic.org).search(restricted, Order(ID), 0, len(item_ids)).ids)


def _window(wanted: Selection) -> And:
    bounds: list[Query] = []
    # Stored times are whole seconds.
    if after := wanted.published_after:
        bounds.append(Between(PUBLISHED, low=time_key(after, LAST_ID) + 1))
    if before := wanted.published_before:
        last = time_key(before, LAST_ID) if before.microsecond else time_key(before) - 1
        bounds.append(Between(PUBLISHED, high=last))
    if item := wanted.after_item:
        bounds.append(Between(PUBLISHED, low=time_key(item.published_at, item.id) + 1))
    if item := wanted.before_item:
        bounds.append(Between(PUBLISHED, high=time_key(item.published_at, item.id) - 1))
    return And(tuple(bounds))
