"""JSON Feed 1 and 1.1. Values of the wrong type count as absent."""

import json
from typing import Any

from chalicelib.items.content import Draft, Enclosure, Party
from chalicelib.sources.connectors.base import SourceError
from chalicelib.sources.feeds import base
from chalicelib.sources.feeds.base import Feed
from chalicelib.sources.models import Profile
from chalicelib.text import dates, markup, plain, urls

Json = dict[str, Any]


def read(text: str, url: str) -> Feed:
    try:
        document = json.loads(text, strict=False)
    except (ValueError, RecursionError):
        raise SourceError("The feed's JSON is cut off or damaged") from None
    if not isinstance(document, dict) or not isinstance(document.get("items"), list):
        raise SourceError("The address gives JSON, but not a JSON Feed")
    profile = Profile(
        name=base.name(_text(document, "title")),
        site_url=urls.absolute(_text(document, "home_page_url"), url),
        icon=base.picture(_text(document, "favicon", "icon"), url),
        banner=base.picture(_text(document, "icon"), url),
    )
    items = _objects(document, "items")
    return Feed(profile, base.drafts_of(items, lambda item: _draft(item, document, profile, url)))


def _draft(item: Json, feed: Json, profile: Profile, feed_url: str) -> Draft:
    url = urls.absolute(_text(item, "url", "external_url"), feed_url)
    pictures = (base.picture(_text(item, name), feed_url) for name in ("image", "banner_image"))
    tags = item["tags"] if isinstance(item.get("tags"), list) else []
    return Draft(
        guid=_text(item, "id").strip() or None,
        url=url,
        title=plain.title(_text(item, "title"), markup=False),
        html=_text(item, "content_html")
        or markup.from_text(_text(item, "content_text", "summary")),
        base=url or feed_url,
        published_at=dates.parse_loose(_text(item, "date_published", "date_modified")),
        author=_author(item, feed_url) or _author(feed, feed_url),
        origin=base.origin(profile),
        images=tuple(picture for picture in pictures if picture),
        enclosures=tuple(
            Enclosure(
                href, _text(file, "mime_type") or None, markup.size(file.get("size_in_bytes"))
            )
            for file in _objects(item, "attachments")
            if (href := urls.absolute(_text(file, "url"), feed_url))
        ),
        categories=tuple(name for tag in tags if (name := base.name(_text({"": tag}, "")))),
        language=(_text(item, "language") or _text(feed, "language"))[:35] or None,
    )


def _author(holder: Json, feed_url: str) -> Party | None:
    for author in _objects(holder, "authors") or _objects(holder, "author"):
        if name := base.name(_text(author, "name")):
            url = urls.absolute(_text(author, "url"), feed_url)
            return Party(name=name, url=url, icon=base.picture(_text(author, "avatar"), feed_url))
    return None


def _text(holder: Json, *names: str) -> str:
    """The first of the named values that is text or a number."""
    values = (holder.get(name) for name in names)
    found = next((v for v in values if v != "" and type(v) in (str, int, float)), "")
    # JSON can spell half of a surrogate pair, which UTF-8 cannot store.
    return str(found).encode(errors="replace").decode()


def _objects(holder: Json, name: str) -> list[Json]:
    value = holder.get(name)
    return [v for v in (value if isinstance(value, list) else [value]) if isinstance(v, dict)]
