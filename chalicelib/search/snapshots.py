"""Copies of an index in the blob store: files named by their hash, and a manifest written last."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import msgspec

from chalicelib.store import blobs
from chalicelib.store.blobs import MissingBlob

FOLDER = "snapshots/"
_PARALLEL_DOWNLOADS = 8


class Manifest(msgspec.Struct, frozen=True):
    version: str
    position: int
    files: dict[str, str] = {}
    documents: int = 0
    born: int = 0
    """The log position at which this index was last built from the records."""
    floor: int | None = None
    """For an excerpt: it holds every document from this sort key up."""


class Damaged(Exception):
    pass


@dataclass(frozen=True)
class Snapshot:
    org: int
    index: str

    def manifest(self) -> Manifest | None:
        try:
            return msgspec.json.decode(blobs.store().get(self._key("manifest")), type=Manifest)
        except (MissingBlob, msgspec.DecodeError):
            return None

    def download(self, manifest: Manifest, folder: Path) -> None:
        def fetch(name: str, digest: str) -> None:
            try:
                data = blobs.store().get(self._key(f"files/{digest}"))
            except MissingBlob:
                raise Damaged(f"{name} is missing") from None
            if hashlib.sha256(data).hexdigest() != digest:
                raise Damaged(f"{name} does not match its hash")
            (folder / Path(name).name).write_bytes(data)

        with ThreadPoolExecutor(_PARALLEL_DOWNLOADS) as pool:
            list(pool.map(fetch, manifest.files, manifest.files.values()))

    def upload(self, folder: Path, manifest: Manifest, *, overwrite: bool) -> None:
        """Sends only the files that the store lacks, unless told to `overwrite`."""
        store, previous = blobs.store(), self.manifest()
        present = self._present()
        files = {}
        for path in folder.iterdir():
            data = path.read_bytes()
            digest = files[path.name] = hashlib.sha256(data).hexdigest()
            if overwrite or digest not in present:
                store.put(self._key(f"files/{digest}"), data)
        self.write_manifest(msgspec.structs.replace(manifest, files=files))
        # The previous snapshot stays for whoever is downloading it now.
        wanted = {*files.values(), *(previous.files.values() if previous else ())}
        for digest in present - wanted:
            store.delete(self._key(f"files/{digest}"))

    def write_manifest(self, manifest: Manifest) -> None:
        blobs.store().put(self._key("manifest"), msgspec.json.encode(manifest))

    def discard(self) -> None:
        for blob in list(blobs.store().list(self._key(""))):
            blobs.store().delete(blob.key)

    def is_whole(self, manifest: Manifest) -> bool:
        return self._present() >= set(manifest.files.values())

    def _present(self) -> set[str]:
        return {blob.key.rpartition("/")[2] for blob in blobs.store().list(self._key("files/"))}

    def _key(self, name: str) -> str:
        return f"{FOLDER}{self.org}/{self.index}/{name}"
