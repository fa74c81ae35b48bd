"""Records that change only through the log, and can therefore be cached, searched and streamed."""

from collections.abc import Hashable, Iterable, Iterator

from chalicelib.store import views
from chalicelib.store.records import IDS_PER_PARTITION, Collection, Key, R
from chalicelib.store.table import Row
from chalicelib.store.views import Slot, View

_BYTES_PER_LISTED_KEY = 60


class Logged(Collection[R]):
    """Reads see every write committed before the invocation began, and its own."""

    def get(self, org: int, key: Key) -> R | None:
        return next(iter(self.get_many(org, [key])), None)

    def get_many(self, org: int, keys: Iterable[Key]) -> list[R]:
        """The records that exist, in the order asked for."""
        return self._read(views.current(org), list(keys))

    def group(self, org: int, group: int | str) -> list[R]:
        """A group's members in key order. For a group too large to hold, use `stream`."""
        return self._list(views.current(org), group)

    def all(self, org: int) -> list[R]:
        """Every record of a kind that is keyed by its own ids, oldest first."""
        view = views.current(org)
        return [record for group in self._id_groups(view) for record in self._list(view, group)]

    def scan(self, org: int, after: int = 0) -> Iterator[R]:
        """Like `all`, for large kinds: lazy, resumable from an id, and past the cache."""
        for group in self._id_groups(views.current(org))[after // IDS_PER_PARTITION :]:
            yield from self.stream(org, group, after=after)

    def last_id(self, org: int) -> int:
        return views.current(org).head.counters.get(self.kind, 0)

    def _id_groups(self, view: View) -> range:
        last = view.head.counters.get(self.kind, 0)
        return range(last // IDS_PER_PARTITION + 1 if last else 0)

    def _read(self, view: View, keys: list[Key]) -> list[R]:
        position = view.head.position
        slots = {key: view.recall((self.kind, key)) for key in keys}
        if missing := [key for key, slot in slots.items() if slot is None]:
            found = self._slots(self.rows(view.org, missing))
            fetched = {key: found.get(key, Slot(None)) for key in missing}
            view.remember(position, {(self.kind, key): slot for key, slot in fetched.items()})
            slots.update(fetched)
        return [slot.value for key in keys if (slot := slots[key]) and slot.value is not None]

    def _list(self, view: View, group: int | str) -> list[R]:
        position, partition = view.head.position, self.partition(view.org, group)
        if listing := view.recall(partition):
            return self._read(view, sorted(listing.value))
        found = self._slots(self.group_rows(view.org, group))
        slots: dict[Hashable, Slot] = {(self.kind, key): slot for key, slot in found.items()}
        slots[partition] = Slot(frozenset(found), len(found) * _BYTES_PER_LISTED_KEY)
        view.remember(position, slots)
        return [slot.value for slot in found.values()]

    def _slots(self, rows: Iterable[Row]) -> dict[Key, Slot]:
        slots = {}
        for row in rows:
            payload = row.payload()
            record = self.decode(payload, row.format)
            slots[self.key(record)] = Slot(record, len(payload))
        return slots
