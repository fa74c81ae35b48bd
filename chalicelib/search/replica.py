"""This process's copy of one organization's index."""

import itertools
import logging
import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Generic, cast

from chalicelib import invocation, settings
from chalicelib.errors import Unavailable
from chalicelib.search.definition import Definition
from chalicelib.search.engine import Engine, EngineError, Reader
from chalicelib.search.schema import Document
from chalicelib.search.snapshots import Damaged, Snapshot
from chalicelib.store import log, views
from chalicelib.store.records import R

logger = logging.getLogger(__name__)

_RECORDS_PER_COMMIT = 4000
_ENTRIES_PER_STEP = 100
_RECORDS_PER_READ = 100
_STEP_SECONDS = 10


class Behind(Unavailable):
    """The invocation ran out of time. The work done so far is kept for the next one."""

    def __init__(self) -> None:
        super().__init__("The search index is being rebuilt; try again shortly")


class Replica(Generic[R]):
    def __init__(self, definition: Definition[R], org: int) -> None:
        self.definition = definition
        self.org = org
        self.snapshot = Snapshot(org, definition.name)
        self.needs_snapshot = False
        self._lock = threading.RLock()
        self._engine: Engine | None = None
        self._position = 0
        self._unbuilt = range(0)
        """The ids that a rebuild has yet to read."""

    def reader(self) -> Reader:
        """Holds every write up to this invocation's view of the log."""
        target = views.current(self.org).head.position
        with self._lock:
            try:
                return self._catch_up(self._engine or self._load(), target)
            except (log.Trimmed, EngineError) as error:
                logger.warning("Reloading the %s index: %r", self.definition.name, error)
            try:
                return self._catch_up(self._load(), target)
            except (log.Trimmed, EngineError):
                return self._catch_up(self.start_rebuild(), target)

    def start_rebuild(self) -> Engine:
        head = views.of(self.org).sync()
        last_id = head.counters.get(self.definition.collection.kind, 0)
        with self._lock:
            return self._adopt(_new_folder(), head.position, range(1, last_id + 1))

    @contextmanager
    def frozen(self) -> Iterator[tuple[Path, int]]:
        """A folder that holds the current index and will not change, and its log position."""
        with tempfile.TemporaryDirectory(dir=_root()) as folder:
            with self._lock:
                self.reader()
                for path in cast(Engine, self._engine).files():
                    os.link(path, Path(folder, path.name))
                position = self._position
            yield Path(folder), position

    def _load(self) -> Engine:
        manifest = self.snapshot.manifest()
        if (
            manifest is None
            or manifest.version != self.definition.version
            or manifest.position > views.of(self.org).sync().position
        ):
            return self.start_rebuild()
        folder = _new_folder()
        try:
            self.snapshot.download(manifest, folder)
            return self._adopt(folder, manifest.position, range(0))
        except (Damaged, EngineError) as error:
            logger.warning("The %s snapshot is damaged: %s", self.definition.name, error)
            shutil.rmtree(folder)
            self.needs_snapshot = True
            return self.start_rebuild()

    def _adopt(self, folder: Path, position: int, unbuilt: range) -> Engine:
        self._engine = Engine(folder, self.definition.schema)
        self._position, self._unbuilt = position, unbuilt
        weakref.finalize(self._engine, shutil.rmtree, folder, ignore_errors=True)
        return self._engine

    def _catch_up(self, engine: Engine, target: int) -> Reader:
        while self._unbuilt or self._position < target:
            if invocation.current().seconds_left() < _STEP_SECONDS:
                raise Behind
            if self._unbuilt:
                engine.apply(self._scanned(self._unbuilt[:_RECORDS_PER_COMMIT]))
                self._unbuilt = self._unbuilt[_RECORDS_PER_COMMIT:]
            else:
                self._follow_log(engine, target)
        return engine.reader

    def _follow_log(self, engine: Engine, target: int) -> None:
        ids: set[int] = set()
        position = self._position
        while position < target and len(ids) < _RECORDS_PER_COMMIT:
            through = min(position + _ENTRIES_PER_STEP, target)
            ids |= self.definition.changed_ids(views.of(self.org).entries(position, through))
            position = through
        if ids:
            engine.apply(self._fetched(sorted(ids)))
        self._position = position

    def _scanned(self, ids: range) -> Iterator[tuple[int, Document | None]]:
        collection = self.definition.collection
        records = collection.scan(self.org, after=ids.start - 1)
        numbered = ((cast(int, collection.key(record)), record) for record in records)
        for record_id, record in itertools.takewhile(lambda pair: pair[0] in ids, numbered):
            yield record_id, self.definition.document(record)

    def _fetched(self, ids: list[int]) -> Iterator[tuple[int, Document | None]]:
        collection = self.definition.collection
        for start in range(0, len(ids), _RECORDS_PER_READ):
            batch = ids[start : start + _RECORDS_PER_READ]
            found = {collection.key(r): r for r in collection.get_many(self.org, batch)}
            for record_id in batch:
                record = found.get(record_id)
                yield record_id, self.definition.document(record) if record else None


def _root() -> str | None:
    return settings.core().index_folder or None


def _new_folder() -> Path:
    return Path(tempfile.mkdtemp(prefix="gleanery-index-", dir=_root()))
