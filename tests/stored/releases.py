"""The stored data of each release. Its sources are long gone, so let no queued work run on it."""

import base64
import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

from chalicelib import settings
from chalicelib.store import aws, blobs
from tests.support.client import Client

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/data.zip"))


def expected(release):
    return json.loads((release / "expected.json").read_text())


def admin(cloud, release):
    """A client for the release's admin, at the moment when its replies were recorded."""
    cloud.move_clock_to(expected(release)["at"])
    return Client(cloud, api_key=expected(release)["api_key"])


def load(cloud, release, scratch):
    """Puts the rows and blobs into the table and the bucket, byte for byte."""
    shutil.unpack_archive(release / "data.zip", scratch)
    cloud.configure(secret=(scratch / "secret").read_text())
    with contextlib.closing(sqlite3.connect(scratch / "table.sqlite")) as db:
        for (text,) in db.execute("SELECT item FROM rows"):
            item = json.loads(text)
            if "packed" in item:
                item["packed"]["B"] = base64.b64decode(item["packed"]["B"])
            aws.client("dynamodb").put_item(TableName=settings.core().table, Item=item)
    for path in filter(Path.is_file, (scratch / "blobs").rglob("*")):
        blobs.store().put(path.relative_to(scratch / "blobs").as_posix(), path.read_bytes())
