"""What features use of search: declare an `Index`, and ask it for pages of records."""

import threading
from dataclasses import dataclass
from typing import Any, Generic

from cachetools import LRUCache
from msgspec.structs import replace

from chalicelib.search.definition import Definition
from chalicelib.search.engine import Reader
from chalicelib.search.query import Order, Query
from chalicelib.search.replica import Behind, Replica
from chalicelib.store import jobs, log, views
from chalicelib.store.records import R, Value

_OPEN_REPLICAS = 24

_replicas: LRUCache[tuple[str, int], Replica[Any]] = LRUCache(_OPEN_REPLICAS)
_lock = threading.Lock()


@dataclass(frozen=True)
class Page(Generic[R]):
    records: list[R]
    total: int


class Index(Generic[R]):
    """Its feature's `jobs` module must import it, so that the reindex publishes it."""

    def __init__(self, definition: Definition[R]) -> None:
        self.definition = definition
        INDEXES[definition.name] = self

    def reader(self, org: int) -> Reader:
        replica = self._replica(org)
        try:
            return replica.reader()
        except Behind:
            replica.needs_snapshot = True
            raise
        finally:
            if replica.needs_snapshot:
                replica.needs_snapshot = False
                republish.start(org, Republish(self.definition.name), key=self.definition.name)

    def find(self, org: int, query: Query, order: Order, offset: int, limit: int) -> Page[R]:
        hits = self.reader(org).search(query, order, offset, limit)
        return Page(self.definition.collection.get_many(org, hits.ids), hits.total)

    def publish(self, org: int, *, rebuild: bool = False, overwrite: bool = False) -> int:
        """Brings the snapshot up to date, and returns its log position."""
        replica = self._replica(org)
        if rebuild:
            # Built aside, so that this process goes on answering meanwhile.
            replica = Replica(self.definition, org)
            replica.start_rebuild()
        elif not overwrite and (position := self._renew_unchanged(replica)) is not None:
            return position
        with replica.frozen() as (folder, position):
            version = self.definition.version
            replica.snapshot.upload(folder, version, position, overwrite=overwrite or rebuild)
        with _lock:
            _replicas[self.definition.name, org] = replica
        return position

    def _renew_unchanged(self, replica: Replica[R]) -> int | None:
        """Moves the manifest on without loading the index, if the log holds nothing for it."""
        view, manifest = views.current(replica.org), replica.snapshot.manifest()
        position = view.head.position
        if not manifest or manifest.version != self.definition.version:
            return None
        if manifest.position > position or not replica.snapshot.is_whole(manifest):
            return None
        try:
            entries = view.entries(manifest.position, position)
            if any(self.definition.changed_ids([entry]) for entry in entries):
                return None
        except log.Trimmed:
            return None
        if position > manifest.position:
            replica.snapshot.write_manifest(replace(manifest, position=position))
        return position

    def _replica(self, org: int) -> Replica[R]:
        with _lock:
            key = (self.definition.name, org)
            if key not in _replicas:
                _replicas[key] = Replica(self.definition, org)
            return _replicas[key]


INDEXES: dict[str, Index[Any]] = {}


class Republish(Value, frozen=True):
    index: str


@jobs.kind("republish", Republish)
def republish(run: jobs.Run[Republish]) -> None:
    """Replaces a snapshot that a reader found damaged, or too far behind to use in time."""
    INDEXES[run.payload.index].publish(run.org, overwrite=True)


def reset() -> None:
    """Forgets every replica, as a new process would."""
    with _lock:
        _replicas.clear()
