"""Sitemaps: XML or plain text, compressed or not."""

import io
import re
import zlib
from datetime import datetime
from typing import NamedTuple
from xml.etree import ElementTree

from chalicelib import settings
from chalicelib.sources.connectors.base import SourceError
from chalicelib.sources.feeds.base import WebPage
from chalicelib.text import dates, decoding, urls, xml

_ROOT = re.compile(r"<((?:[\w.-]+:)?(urlset|sitemapindex))[\s>/]")
_PAGE = re.compile(r"<!doctype html|<(html|head|body)[\s>]", re.IGNORECASE)
_HEAD = 50_000
_GZIP = b"\x1f\x8b"


class Link(NamedTuple):
    url: str
    modified: datetime | None = None


class Sitemap(NamedTuple):
    links: list[Link]
    is_index: bool = False
    """Its links are to further sitemaps."""


def read(body: bytes, url: str, charset: str | None = None) -> Sitemap:
    """Raises SourceError, which is WebPage if the body is one."""
    text = decoding.decode(_unpacked(body), charset).strip()
    if text.lower().startswith(("http://", "https://")):
        return Sitemap([Link(href) for line in text.splitlines() if (href := urls.absolute(line))])
    try:
        text = xml.repair(text)
    except xml.EntityBomb as error:
        raise SourceError(str(error)) from None
    if not (root := _ROOT.search(text, 0, _HEAD)):
        raise WebPage if _PAGE.search(text, 0, _HEAD) else SourceError("The reply is not a sitemap")
    before, closing, _ = text[root.start() :].rpartition(f"</{root[1]}>")
    try:
        links = _links(before + closing if closing else text[root.start() :], url)
    except ElementTree.ParseError:
        raise SourceError("The sitemap's XML is cut off or damaged") from None
    return Sitemap(links, is_index=root[2] == "sitemapindex")


def _unpacked(body: bytes) -> bytes:
    if not body.startswith(_GZIP):
        return body
    limit = settings.core().max_fetch_bytes
    try:
        body = zlib.decompressobj(wbits=31).decompress(body, limit + 1)
    except zlib.error:
        raise SourceError("The sitemap's compression is damaged") from None
    if len(body) > limit:
        raise SourceError(f"The sitemap unpacks to more than the limit of {limit:,} bytes")
    return body


def _links(document: str, base: str) -> list[Link]:
    links = []
    for _, element in ElementTree.iterparse(io.StringIO(document)):
        if _name(element) in ("url", "sitemap"):
            # Its own `loc`, and not that of an image inside it.
            own = {_name(child): child.text for child in element}
            news = (x.text for x in element.iter() if _name(x) == "publication_date")
            if href := urls.absolute(own.get("loc"), base):
                links.append(Link(href, dates.parse_loose(next(news, None) or own.get("lastmod"))))
            element.clear()
    return links


def _name(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]
