from chalicelib.sources.connectors.base import SourceError
from chalicelib.sources.feeds import json_feed, xml_feed
from chalicelib.sources.feeds.base import Feed
from chalicelib.text import decoding


def read(body: bytes, url: str, charset: str | None = None) -> Feed:
    """Tells the format from the bytes, since servers mislabel it. Raises SourceError."""
    text = decoding.decode(body, charset).lstrip()
    if not text:
        raise SourceError("The site sent an empty reply instead of a feed")
    return json_feed.read(text, url) if text.startswith(("{", "[")) else xml_feed.read(text, url)
