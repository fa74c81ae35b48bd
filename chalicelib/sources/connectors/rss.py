"""RSS, RDF, Atom and JSON Feed, at any address."""

import base64
import hashlib
import re
from typing import Any

import msgspec
from msgspec.structs import replace

from chalicelib import clock, fields
from chalicelib.net import pacing
from chalicelib.net.client import Response
from chalicelib.sources.connectors.base import Address, Connector, Harvest, SourceError
from chalicelib.sources.models import Source
from chalicelib.store import secrets
from chalicelib.store.records import Value
from chalicelib.text import urls

_ACCEPT = (
    "application/atom+xml, application/rss+xml, application/feed+json, application/xml;q=0.9, "
    "text/xml;q=0.9, */*;q=0.5"
)
_ADVICE = {
    401: "The feed needs a user name and password",
    403: "The site does not let us read the feed",
    404: "There is no feed at this address",
    410: "The publisher has removed the feed",
    429: "The site says that we ask too often",
}
_LONGEST_VALIDATOR = 1000


class Cursor(Value, frozen=True):
    moved_to: str | None = None
    etag: str | None = None
    modified: str | None = None
    body_hash: str | None = None
    ttl: float = 0


def address(value: str) -> Address:
    value = re.sub(r"^feed:(?=https?:)|^feed(?=://)", _web_scheme, value.strip(), flags=re.I)
    url, credentials = urls.split_credentials(fields.url(value, "value"))
    return Address(url.partition("#")[0], credentials)


def crawl(source: Source, last: Any) -> Harvest:
    cursor = msgspec.convert(last or {}, Cursor)
    url = cursor.moved_to or source.value
    reply = pacing.fetch(url, headers=_headers(source, url, cursor))
    if reply.status == 304 and cursor.body_hash:
        etag, modified = _validators(reply)
        cursor = replace(cursor, etag=etag or cursor.etag, modified=modified or cursor.modified)
        return _harvest(reply, cursor)
    if not reply.ok:
        advice = _ADVICE.get(reply.status, "The site could not serve the feed")
        raise SourceError(f"{advice} (HTTP {reply.status_line})", reply.retry_at(clock.now()))

    body_hash = hashlib.blake2b(reply.body, digest_size=12).hexdigest()
    etag, modified = _validators(reply)
    if body_hash == cursor.body_hash:
        return _harvest(reply, replace(cursor, etag=etag, modified=modified))

    from chalicelib.sources.feeds import reading

    feed = reading.read(reply.body, reply.url, reply.charset)
    harvest = _harvest(reply, Cursor(cursor.moved_to, etag, modified, body_hash, feed.ttl))
    return Harvest(harvest.cursor, feed.drafts, feed.profile, harvest.at_least)


def _harvest(reply: Response, cursor: Cursor) -> Harvest:
    """Only a reply that was a feed may move the address: a parked domain redirects too."""
    max_age = re.search(r"\bmax-age=([0-9]{1,9})", reply.headers.get("Cache-Control", ""))
    cursor = replace(cursor, moved_to=reply.moved_to or cursor.moved_to)
    return Harvest(cursor, at_least=max(cursor.ttl, int(max_age[1]) if max_age else 0))


def _headers(source: Source, url: str, cursor: Cursor) -> dict[str, str]:
    headers = {"Accept": _ACCEPT}
    if cursor.etag:
        headers["If-None-Match"] = cursor.etag
    if cursor.modified:
        headers["If-Modified-Since"] = cursor.modified
    if source.credentials and urls.keeps_credentials(source.value, url):
        pair = secrets.decrypt(source.credentials).encode()
        headers["Authorization"] = f"Basic {base64.b64encode(pair).decode()}"
    return headers


def _validators(reply: Response) -> tuple[str | None, str | None]:
    etag, modified = (
        value if value and len(value) <= _LONGEST_VALIDATOR and value.isprintable() else None
        for value in (reply.headers.get("ETag"), reply.headers.get("Last-Modified"))
    )
    return etag, modified


def _web_scheme(found: re.Match[str]) -> str:
    return "" if found[0].endswith(":") else "http"


CONNECTOR = Connector("rss", address, crawl)
