"""Which sources a topic uses. A source is polled for as long as any topic uses it."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from chalicelib import settings
from chalicelib.errors import Invalid
from chalicelib.sources import catalog as sources
from chalicelib.sources.catalog import Wanted
from chalicelib.sources.models import SOURCES, Identity, Source
from chalicelib.store.transactions import Transaction, write
from chalicelib.topics import catalog, rules
from chalicelib.topics.models import TOPICS, Rule, Subscription, Topic

# Each source takes two of a transaction's hundred rows.
_BATCH = 40


class Request(NamedTuple):
    source: Wanted
    rules: tuple[Rule, ...] = ()


class Used(NamedTuple):
    source: Source
    rules: tuple[Rule, ...]


def of(topic: Topic) -> list[Used]:
    found = SOURCES.get_many(topic.org, topic.source_ids)
    return [
        Used(source, held.rules) for source, held in zip(found, topic.subscriptions, strict=True)
    ]


def check_room(
    topic: Topic | None, requests: Sequence[Request], topic_rules: Sequence[Rule] = ()
) -> None:
    """Refuses, before anything is written, what would take a topic past its limits."""
    held = {used.source.identity for used in of(topic)} if topic else set()
    new = {r.source.identity: r for r in reversed(requests) if r.source.identity not in held}
    check_count(len(held) + len(new))
    held_rules = {rule.identity for rule in topic.rules} if topic else set()
    new_rules = {rule.identity for rule in topic_rules} - held_rules
    if more_rules := len(new_rules) + sum(len(request.rules) for request in new.values()):
        rules.check_count((topic.rule_count if topic else 0) + more_rules)


def check_count(count: int) -> None:
    limit = settings.core().max_topic_sources
    if count > limit:
        raise Invalid(f"A topic can have at most {limit:,} sources", field="sources")


def add(topic: Topic, requests: Sequence[Request]) -> list[Used | None]:
    """For each request, what was added, or None where the topic had that source already."""
    check_room(topic, requests)
    added: list[Used | None] = []
    for start in range(0, len(requests), _BATCH):
        batch = requests[start : start + _BATCH]
        added += write(topic.org, functools.partial(_add, topic=topic, requests=batch))
    return added


def remove(topic: Topic, identities: Sequence[Identity]) -> list[Used | None]:
    """For each source, what was removed, or None where the topic did not have it."""
    removed: list[Used | None] = []
    for start in range(0, len(identities), _BATCH):
        batch = identities[start : start + _BATCH]
        removed += write(topic.org, functools.partial(_remove, topic=topic, identities=batch))
    return removed


def delete_topic(topic: Topic) -> None:
    """Its sources go first, so that an interruption leaves none polled for no topic."""

    def delete_if_empty(tx: Transaction) -> list[Used]:
        if not (used := of(catalog.current(topic))):
            catalog.remove(tx, topic)
        return used

    while used := write(topic.org, delete_if_empty):
        remove(topic, [source.identity for source, _ in used])


def _add(tx: Transaction, topic: Topic, requests: Sequence[Request]) -> list[Used | None]:
    topic = catalog.current(topic)
    known = sources.by_identity(tx.org)
    held = {subscription.source_id: subscription for subscription in topic.subscriptions}
    added: list[Used | None] = []
    for request in requests:
        existing = known.get(request.source.identity)
        if existing and existing.id in held:
            added.append(None)
            continue
        source = known[request.source.identity] = sources.activate(tx, request.source, existing)
        own_rules = tuple(filter(None, rules.numbered(tx, (), request.rules)))
        held[source.id] = Subscription(source.id, own_rules)
        added.append(Used(source, own_rules))
    if any(added):
        check_count(len(held))
        tx.put(TOPICS, replace(topic, subscriptions=tuple(held.values())))
    return added


def _remove(tx: Transaction, topic: Topic, identities: Sequence[Identity]) -> list[Used | None]:
    topic = catalog.current(topic)
    held = {used.source.identity: used for used in of(topic)}
    removed = [held.pop(identity, None) for identity in identities]
    others = (other for other in TOPICS.all(tx.org) if other.id != topic.id)
    still_used = {source_id for other in others for source_id in other.source_ids}
    for source, _ in filter(None, removed):
        if source.id not in still_used:
            sources.deactivate(tx, source)
    if any(removed):
        left = tuple(Subscription(source.id, own_rules) for source, own_rules in held.values())
        tx.put(TOPICS, replace(topic, subscriptions=left))
    return removed
