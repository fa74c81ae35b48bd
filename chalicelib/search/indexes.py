"""What features use of search: declare an `Index`, and ask it for pages of records."""

import contextlib
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Generic, cast, overload

from cachetools import LRUCache
from msgspec.structs import replace

from chalicelib import settings
from chalicelib.search.definition import Definition
from chalicelib.search.engine import Reader
from chalicelib.search.query import Order, Query
from chalicelib.search.replica import Behind, Excerpt, NoExcerpt, Replica
from chalicelib.search.snapshots import Manifest
from chalicelib.store import jobs, log, views
from chalicelib.store.records import R, Value

_OPEN_REPLICAS = 24

_replicas: LRUCache[tuple[str, int], Replica[Any]] = LRUCache(_OPEN_REPLICAS)
_lock = threading.Lock()


class Search(settings.Section, frozen=True):
    excerpt_items: settings.Positive = 6000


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
        with self._mending(replica):
            return replica.reader()

    def find(self, org: int, query: Query, order: Order, offset: int, limit: int) -> Page[R]:
        hits = self.reader(org).search(query, order, offset, limit)
        return Page(self.definition.collection.get_many(org, hits.ids), hits.total)

    def newest(
        self, org: int, query: Query, offset: int, limit: int, above: int | None = None
    ) -> list[R]:
        """
        A page by `newest_by`, without a total, which a new process can take from the excerpt.
        If `query` matches nothing below some key, `above` should say so.
        """
        ids = None
        if not self._replica(org).loaded:
            with self._mending(excerpt := self._replica(org, Excerpt)):
                ids = excerpt.search(query, offset, limit, above)
        if ids is None:
            order = Order(cast(str, self.definition.newest_by))
            ids = self.reader(org).search(query, order, offset, limit).ids
        return self.definition.collection.get_many(org, ids)

    def publish(self, org: int, *, rebuild: bool = False, overwrite: bool = False) -> int:
        """Brings the snapshot up to date, and returns its log position."""
        replica = self._replica(org)
        published = replica.snapshot.manifest()
        # A replica from before the last rebuild may hold what that was meant to erase.
        if rebuild or (published and replica.loaded and published.born > replica.origin.born):
            # Made aside, so that this process goes on answering meanwhile.
            replica = Replica(self.definition, org)
        if rebuild:
            replica.start_rebuild()
        afresh = rebuild or overwrite
        manifest = None if afresh else _renewed(replica, published)
        manifest = manifest or replica.publish(overwrite=afresh)
        self._keep(replica)
        if self.definition.newest_by:
            self._publish_excerpt(replica, manifest.documents, afresh)
        return manifest.position

    def _publish_excerpt(self, whole: Replica[R], documents: int, afresh: bool) -> None:
        """It is cut anew each time that it has doubled, and not at all from a small index."""
        excerpt, size = self._replica(whole.org, Excerpt), settings.load(Search).excerpt_items
        published = excerpt.snapshot.manifest()
        if documents <= 2 * size:
            if published:
                excerpt.snapshot.discard()
            return
        if published and not afresh:
            if _renewed(excerpt, published):
                return
            with contextlib.suppress(NoExcerpt):
                if excerpt.reader().size <= 2 * size:
                    excerpt.publish(overwrite=False)
                    return
        excerpt = Excerpt(self.definition, whole.org)
        excerpt.cut(whole, size)
        excerpt.publish(overwrite=True)
        self._keep(excerpt)

    @contextlib.contextmanager
    def _mending(self, replica: Replica[R]) -> Iterator[None]:
        try:
            yield
        except Behind:
            replica.needs_snapshot = True
            raise
        finally:
            if replica.needs_snapshot:
                replica.needs_snapshot = False
                name = self.definition.name
                republish.start(replica.org, Republish(name), key=name)

    @overload
    def _replica(self, org: int) -> Replica[R]: ...
    @overload
    def _replica(self, org: int, kind: type[Excerpt[R]]) -> Excerpt[R]: ...
    def _replica(self, org: int, kind: type[Replica[R]] = Replica) -> Replica[R]:
        with _lock:
            key = (self.definition.name + kind.suffix, org)
            if key not in _replicas:
                _replicas[key] = kind(self.definition, org)
            return _replicas[key]

    def _keep(self, replica: Replica[R]) -> None:
        with _lock:
            _replicas[replica.snapshot.index, replica.org] = replica


def _renewed(replica: Replica[Any], manifest: Manifest | None) -> Manifest | None:
    """Moves the manifest on without loading the index, if the log holds nothing for it."""
    view, definition = views.current(replica.org), replica.definition
    position = view.head.position
    if not manifest or manifest.version != definition.version:
        return None
    if manifest.position > position or not replica.snapshot.is_whole(manifest):
        return None
    try:
        if any(definition.changed_ids([e]) for e in view.entries(manifest.position, position)):
            return None
    except log.Trimmed:
        return None
    if position > manifest.position:
        replica.snapshot.write_manifest(manifest := replace(manifest, position=position))
    return manifest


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
