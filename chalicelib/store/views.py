"""What this process knows of each organization: its log position, and records cached until then."""

import functools
import itertools
import threading
from collections import deque
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

from cachetools import LRUCache

from chalicelib import invocation, settings
from chalicelib.store import log
from chalicelib.store.log import Entry, Head
from chalicelib.store.records import KINDS, Key

# Further behind than this, starting with an empty cache is cheaper than reading the log.
_LONGEST_CATCH_UP = 200
_SLOT_OVERHEAD = 200

_epochs = itertools.count()
_cache_lock = threading.RLock()


class Slot(NamedTuple):
    """A cached record, None for one known to be absent, or the set of a partition's keys."""

    value: Any
    size: int = 0


@functools.cache
def _cache() -> LRUCache[Hashable, Slot]:
    return LRUCache(settings.core().record_cache_bytes, lambda slot: slot.size + _SLOT_OVERHEAD)


class View:
    def __init__(self, org: int) -> None:
        self.org = org
        self.head = Head(org)
        self.writing = threading.RLock()
        """Makes this process's writers queue, rather than lose to each other and retry."""
        self._epoch = next(_epochs)
        self._recent: deque[Entry] = deque(maxlen=_LONGEST_CATCH_UP)

    def sync(self) -> Head:
        head, known = log.head(self.org), self.head.position
        if head.position > known:
            self.advance(head, self._missed(known, head.position), {})
        invocation.current().synced.add(self.org)
        return self.head

    def advance(
        self, head: Head, entries: list[Entry] | None, written: Mapping[Hashable, Slot]
    ) -> None:
        """Moves to `head`, forgetting what `entries` name, or everything if they are unknown."""
        with _cache_lock:
            if head.position <= self.head.position:
                return
            if entries is None:
                self._epoch = next(_epochs)
                self._recent.clear()
            for entry in entries or ():
                if entry.position > self.head.position:
                    self._forget(entry)
                    self._recent.append(entry)
            self.head = head
            self.remember(head.position, written)

    def entries(self, after: int, through: int) -> Iterator[Entry]:
        """Like `log.read`, but from memory where this process has seen the entries."""
        with _cache_lock:
            recent = [entry for entry in self._recent if after < entry.position <= through]
        if len(recent) == through - after:
            return iter(recent)
        return log.read(self.org, after, through)

    def recall(self, name: Hashable) -> Slot | None:
        with _cache_lock:
            return _cache().get((self._epoch, name))

    def remember(self, read_at: int, slots: Mapping[Hashable, Slot]) -> None:
        """Caches what was read at a position, unless the log has since made it doubtful."""
        with _cache_lock:
            if read_at == self.head.position:
                cache = _cache()
                for name, slot in slots.items():
                    if slot.size + _SLOT_OVERHEAD <= cache.maxsize:
                        cache[self._epoch, name] = slot

    def _missed(self, after: int, through: int) -> list[Entry] | None:
        if after == 0 or through - after > _LONGEST_CATCH_UP:
            return None
        try:
            return list(log.read(self.org, after, through))
        except log.Trimmed:
            return None

    def _forget(self, entry: Entry) -> None:
        # A kind whose module this process has not imported has nothing cached.
        for change in (change for change in entry.changes if change.kind in KINDS):
            for key in change.added + change.updated:
                self._touch(change.kind, key, exists=True)
            for key in change.deleted:
                self._touch(change.kind, key, exists=False)

    def _touch(self, kind: str, key: Key, *, exists: bool) -> None:
        cache = _cache()
        cache.pop((self._epoch, (kind, key)), None)
        name = (self._epoch, KINDS[kind].address(self.org, key).pk)
        if (listing := cache.get(name)) and (key in listing.value) != exists:
            cache[name] = listing._replace(value=listing.value ^ {key})


_views: dict[int, View] = {}


def of(org: int) -> View:
    with _cache_lock:
        return _views.get(org) or _views.setdefault(org, View(org))


def current(org: int) -> View:
    """The view, caught up with the log once in each invocation."""
    view = of(org)
    if org not in invocation.current().synced:
        view.sync()
    return view


def reset() -> None:
    """Forgets everything, as a new process would."""
    with _cache_lock:
        _views.clear()
        _cache.cache_clear()
