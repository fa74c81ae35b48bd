"""Deletes items some time after they arrived. Ids rise with arrival, so one cursor is enough."""

import functools
import itertools
from collections.abc import Iterator
from datetime import datetime, timedelta

from chalicelib import settings
from chalicelib.items import lifecycle
from chalicelib.items.models import ITEMS
from chalicelib.store.records import Record
from chalicelib.store.state import State
from chalicelib.store.transactions import Transaction, write

_BATCH = 80


class Cursor(Record, frozen=True):
    after: int = 0


CURSORS = State("retention", Cursor, key=lambda _: "cursor")


def expire(org: int, now: datetime) -> Iterator[int]:
    """Deletes batch after batch, and yields the size of each."""
    cutoff = now - timedelta(days=settings.core().retention_days)
    items = ITEMS.scan(org, (CURSORS.get(org, "cursor") or Cursor(org)).after)
    old = (item.id for item in itertools.takewhile(lambda item: item.arrived_at < cutoff, items))
    while ids := list(itertools.islice(old, _BATCH)):
        while ids:
            deleted, ids = write(org, functools.partial(_delete, ids=ids))
            yield deleted


def _delete(tx: Transaction, ids: list[int]) -> tuple[int, list[int]]:
    """How many went, and the ids for which there was no room."""
    deleted, through = 0, ids[-1]
    for item in ITEMS.get_many(tx.org, ids):
        if tx.full:
            through = item.id - 1
            break
        if not item.kept:
            lifecycle.remove(tx, item)
            deleted += 1
    tx.put(CURSORS, Cursor(tx.org, through))
    return deleted, [item_id for item_id in ids if item_id > through]
