"""Each organization's change log: a head row, and one entry for every committed transaction."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from chalicelib.store.records import Key, Record, Value
from chalicelib.store.state import State

_PAGE = 100


class Head(Record, frozen=True):
    position: int = 0
    counters: dict[str, int] = {}
    """The last id of each kind, and other totals that transactions keep."""


class Change(Value, frozen=True):
    kind: str
    added: tuple[Key, ...] = ()
    updated: tuple[Key, ...] = ()
    deleted: tuple[Key, ...] = ()


class Event(Value, frozen=True):
    """Something that happened and that the changed keys alone do not tell."""

    type: str
    data: dict[str, Any]


class Entry(Record, frozen=True):
    position: int
    at: datetime
    writer: str
    """Random, so that a writer can recognise its own commit after losing the reply."""
    changes: tuple[Change, ...] = ()
    events: tuple[Event, ...] = ()
    touched: tuple[tuple[str, str], ...] = ()
    """The addresses of the `State` rows written with it, for a backup that is under way."""


class Floor(Record, frozen=True):
    trimmed_through: int = 0


class Trimmed(Exception):
    """The reader's position is no longer in the log, so it must reload."""


HEADS = State("log-head", Head, key=lambda _: "head")
ENTRIES = State("log", Entry, key=lambda entry: entry.position)
FLOORS = State("log-floor", Floor, key=lambda _: "floor")


def head(org: int) -> Head:
    return HEADS.get(org, "head") or Head(org)


def floor(org: int) -> int:
    """The position of the last trimmed entry."""
    return (FLOORS.get(org, "floor") or Floor(org)).trimmed_through


def read(org: int, after: int, through: int) -> Iterator[Entry]:
    """Entries in order, up to a position that the caller has seen at the head."""
    for first in range(after + 1, through + 1, _PAGE):
        positions = range(first, min(first + _PAGE, through + 1))
        found = ENTRIES.get_many(org, positions)
        if len(found) < len(positions):
            raise Trimmed
        yield from (found[position] for position in positions)


def trim(org: int, through: int, older_than: datetime) -> None:
    """Deletes old entries, oldest first."""
    for first in range(floor(org) + 1, through + 1, _PAGE):
        positions = range(first, min(first + _PAGE, through + 1))
        found = ENTRIES.get_many(org, positions)
        recent = [entry.position for entry in found.values() if entry.at >= older_than]
        last = min(recent, default=positions.stop) - 1
        if last >= first:
            ENTRIES.delete_many(org, range(first, last + 1))
            FLOORS.put(Floor(org, last))
        if recent:
            return
