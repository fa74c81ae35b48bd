"""Creates sources, and starts and stops their polling as topics take them up and drop them."""

from typing import NamedTuple

from msgspec.structs import replace

from chalicelib.errors import NotFound
from chalicelib.sources import polling
from chalicelib.sources.connectors import registry
from chalicelib.sources.models import POLLS, SOURCES, Identity, Poll, Profile, Source
from chalicelib.store import secrets
from chalicelib.store.transactions import Transaction


class Wanted(NamedTuple):
    identity: Identity
    credentials: str | None = None
    name: str | None = None
    """Shown until the source has described itself."""


def check(service: str, value: str, name: str | None = None) -> Wanted:
    """Raises Invalid if there is no such service, or the value is not one that it takes."""
    address = registry.connector(service).address(value)
    return Wanted(Identity(service, address.value), address.credentials, name)


def get(org: int, source_id: int) -> Source:
    if source := SOURCES.get(org, source_id):
        return source
    raise NotFound("No such source")


def by_identity(org: int) -> dict[Identity, Source]:
    return {source.identity: source for source in SOURCES.all(org)}


def activate(tx: Transaction, wanted: Wanted, existing: Source | None) -> Source:
    """A source that was not being polled is crawled as soon as the transaction commits."""
    credentials = secrets.encrypt(wanted.credentials) if wanted.credentials else None
    if existing is None:
        profile = Profile(name=wanted.name)
        source = Source(tx.org, tx.next_id(SOURCES), *wanted.identity, profile, True, credentials)
        tx.add(SOURCES, source)
    else:
        source = replace(existing, active=True, credentials=credentials or existing.credentials)
        if source == existing:
            return source
        tx.put(SOURCES, source)
    poll = tx.put(POLLS, Poll(tx.org, source.id, due_at=tx.now))
    tx.after(lambda: polling.wake([poll]))
    return source


def deactivate(tx: Transaction, source: Source) -> None:
    tx.put(SOURCES, replace(source, active=False, credentials=None))
    tx.delete(POLLS, source.id)
