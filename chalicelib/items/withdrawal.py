"""Takes back what a source delivered, such as a bookmark that has turned private."""

from collections.abc import Iterable

from chalicelib.items import identity, lifecycle
from chalicelib.items.ledger import Ledger
from chalicelib.items.models import ITEMS
from chalicelib.store.transactions import Transaction


def withdraw(tx: Transaction, source_id: int, guids: Iterable[str]) -> int:
    """
    Deletes the source's items with these GUIDs, kept or not, and returns how many there were. An
    entry that is delivered again is a new item.
    """
    item_ids = Ledger(tx, source_id).forget({identity.guid_hash(guid) for guid in guids} - {""})
    items = ITEMS.get_many(tx.org, item_ids)
    for item in items:
        lifecycle.remove(tx, item)
    return len(items)
