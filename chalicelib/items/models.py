import hashlib
import re
from datetime import datetime

from chalicelib.items.content import Content
from chalicelib.store.logged import Logged
from chalicelib.store.records import Record
from chalicelib.text import plain

_SUMMARY = 280
_ID_DIGITS = 10


class Item(Record, frozen=True):
    id: int
    source_id: int
    arrived_at: datetime
    published_at: datetime
    """Fixed on arrival, so that paging by date never sees an item twice."""
    content: Content
    """The only part that a later crawl replaces."""
    shares_link: bool = False
    """Other entries of its source have the same link, which therefore does not name a story."""
    kept: bool = False
    """Retention passes it by."""

    @property
    def uid(self) -> str:
        """The id as 32 hex digits, for the APIs that want that."""
        return _uid(self.org, self.id)

    @property
    def summary(self) -> str:
        return plain.shorten(self.content.text, _SUMMARY)


ITEMS = Logged("item", Item, key=lambda item: item.id)


def find(org: int, reference: int | str) -> Item | None:
    """By its number or by its 32 hex digits."""
    text = str(reference).lower()
    if re.fullmatch(r"[0-9a-f]{32}", text):
        item_id = int(text[-_ID_DIGITS:], 16)
        return ITEMS.get(org, item_id) if text == _uid(org, item_id) else None
    return ITEMS.get(org, int(text)) if re.fullmatch(r"[0-9]{1,12}", text) else None


def _uid(org: int, item_id: int) -> str:
    check = hashlib.sha256(f"{org}/{item_id}".encode()).hexdigest()[: 32 - _ID_DIGITS]
    return f"{check}{item_id:0{_ID_DIGITS}x}"
