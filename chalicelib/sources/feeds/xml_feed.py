"""RSS, RDF and Atom, through feedparser."""

import io
import re
from dataclasses import dataclass
from typing import Any

import feedparser

from chalicelib.items.content import Counts, Draft, Enclosure, Party, Picture
from chalicelib.sources.connectors.base import SourceError
from chalicelib.sources.feeds import base
from chalicelib.sources.feeds.base import Feed
from chalicelib.sources.models import Profile
from chalicelib.text import dates, markup, plain, urls, xml

_ROOT = re.compile(r"<((?:[\w.-]+:)?(?:rss|feed|rdf))[\s>/]", re.IGNORECASE)
_PAGE = re.compile(r"<!doctype html|<(html|head|body)[\s>]", re.IGNORECASE)
_BARE_GUID = re.compile(r"<(?:guid|id)\b[^<>]*>\s*(?:<!\[CDATA\[)?([^<>/\]]+)[<\]]")
_ADDRESS_AND_NAME = re.compile(r"\S+@\S+\s*\((.+)\)")
_IMAGE_FILE = re.compile(r"\.(jpe?g|png|gif|webp|avif)(\?|$)", re.IGNORECASE)
_TITLE_WITH_BRACKET = re.compile(
    r"<title>([^<]*<(?!/title>|!\[CDATA\[)(?:(?!<title>).){0,500}?)</title>"
)
_HEAD = 50_000


def read(text: str, url: str) -> Feed:
    document = _feed_element(text)
    try:
        # feedparser opens a bytes argument as a file name.
        parsed = feedparser.parse(
            io.BytesIO(document.encode()),
            sanitize_html=False,
            resolve_relative_uris=False,
            response_headers={"content-location": url, "content-type": "text/xml; charset=utf-8"},
        )
    except Exception as error:
        raise SourceError("The feed's XML is too damaged to read") from error
    about = parsed.feed
    image = about.get("image") or {}
    logo = image.get("href") or about.get("logo")
    profile = Profile(
        name=base.name(about.get("title")),
        site_url=urls.absolute(about.get("link"), url),
        icon=base.picture(about.get("icon") or logo, url),
        banner=base.picture(logo, url, image.get("width"), image.get("height")),
    )
    bare_guids = {guid.strip() for guid in _BARE_GUID.findall(document)}
    reader = _EntryReader(url, about, base.origin(profile), bare_guids)
    minutes = markup.size(about.get("ttl")) or 0
    links = {link.get("rel"): link.get("href") for link in reversed(about.get("links", ()))}
    return Feed(
        profile,
        base.drafts_of(parsed.entries, reader.draft),
        ttl=60 * minutes,
        hub_url=urls.absolute(links.get("hub"), url),
        self_url=urls.absolute(links.get("self"), url),
    )


def _feed_element(text: str) -> str:
    """The root element alone, without the warnings and scripts that servers print around it."""
    root, page = _ROOT.search(text, 0, _HEAD), _PAGE.search(text, 0, _HEAD)
    if page and (not root or page.start() < root.start()):
        raise base.WebPage
    try:
        text = xml.repair(text)
    except xml.EntityBomb as error:
        raise SourceError(str(error)) from None
    if not (root := _ROOT.search(text, 0, _HEAD)):
        raise SourceError("The reply is not an RSS, Atom or JSON feed")
    end = text.rfind(f"</{root[1]}")
    if end < 0 or end < text.rfind("<![CDATA["):
        raise SourceError("The feed's XML is cut off before its end")
    # In "a<b" or "Vec<T>", a parser would see a tag.
    inside = _TITLE_WITH_BRACKET.sub(
        lambda title: f"<title>{title[1].replace('<', '&lt;')}</title>", text[root.start() : end]
    )
    return f"{inside}</{root[1]}>"


@dataclass(frozen=True)
class _EntryReader:
    feed_url: str
    about: Any
    origin: Party
    bare_guids: set[str]

    def draft(self, entry: Any) -> Draft:
        guid, url = self._identity(entry)
        html, html_base = self._body(entry)
        enclosures = self._enclosures(entry)
        title_type = entry.get("title_detail", {}).get("type")
        # feedparser answers for a missing `updated` with a warning, so look in the dict itself.
        stamps = (dict.get(entry, name) for name in ("published", "created", "updated"))
        return Draft(
            guid=guid,
            url=url,
            title=plain.title(entry.get("title", ""), markup=title_type != "text/plain"),
            html=html,
            base=html_base if html_base != self.feed_url else url or self.feed_url,
            published_at=next(filter(None, map(dates.parse_loose, stamps)), None),
            author=self._author(entry) or self._author(self.about),
            origin=self.origin,
            images=self._images(entry, enclosures),
            thumbnail=next(self._pictures(entry.get("media_thumbnail", ())), None),
            enclosures=enclosures,
            categories=self._categories(entry),
            comments_url=urls.absolute(entry.get("comments"), self.feed_url),
            language=(self.about.get("language") or "")[:35] or None,
            counts=_counts(entry),
        )

    def _identity(self, entry: Any) -> tuple[str | None, str | None]:
        guid = entry.get("id", "").strip()
        pages = [link for link in entry.get("links", ()) if link.get("rel") == "alternate"]
        pages.sort(key=lambda link: "html" not in link.get("type", ""))
        link = entry.get("feedburner_origlink") or (pages[0].get("href") if pages else None)
        # feedparser reads an id such as "42" as a relative link, and makes it absolute.
        if (last := guid.rpartition("/")[2]) in self.bare_guids:
            guid = last
        elif not link:
            link = urls.absolute(entry.get("link"))
        return guid or None, urls.absolute(link, self.feed_url)

    def _body(self, entry: Any) -> tuple[str, str]:
        summary = {"type": "text/html", **entry.get("summary_detail", {})}
        summary["value"] = entry.get("summary") or ""
        given = (content for content in entry.get("content", ()) if content.get("value"))
        contents = [content for content in given if re.match(r"text/|.*html", content["type"])]
        marked_up = [content for content in contents if "html" in content["type"]]
        best = max([*(marked_up or contents), summary], key=lambda part: len(part["value"].strip()))
        value = best["value"]
        # Feeds often label HTML as text; a closing tag gives it away.
        is_html = "html" in best["type"] or re.search(r"</[a-z]+>|<br ?/?>", value)
        return value if is_html else markup.from_text(value), best.get("base") or self.feed_url

    def _author(self, holder: Any) -> Party | None:
        detail = holder.get("author_detail") or {}
        written = holder.get("author", "")[:500].strip()
        # feedparser splits "address (Name)" wrongly where the domain ends in over four letters.
        named = _ADDRESS_AND_NAME.fullmatch(written)
        name = base.name(named[1] if named else detail.get("name") or written)
        return Party(name, url=urls.absolute(detail.get("href"), self.feed_url)) if name else None

    def _enclosures(self, entry: Any) -> tuple[Enclosure, ...]:
        files = (link for link in entry.get("links", ()) if link.get("rel") == "enclosure")
        found = [(file.get("href"), file.get("type"), file.get("length")) for file in files]
        found += [
            (media.get("url"), media.get("type"), media.get("filesize"))
            for media in entry.get("media_content", ())
            if re.match("audio|video", media.get("type") or media.get("medium") or "")
        ]
        enclosures: dict[str, Enclosure] = {}
        for href, media_type, length in found:
            if url := urls.absolute(href, self.feed_url):
                described = Enclosure(url, (media_type or "")[:100] or None, markup.size(length))
                enclosures.setdefault(url, described)
        return tuple(enclosures.values())

    def _images(self, entry: Any, enclosures: tuple[Enclosure, ...]) -> tuple[Picture, ...]:
        media = [
            *entry.get("media_content", ()),
            *({"url": enclosure.url, "type": enclosure.type} for enclosure in enclosures),
            {"url": (entry.get("image") or {}).get("href"), "medium": "image"},
        ]
        return tuple(self._pictures(filter(_is_image, media)))

    def _pictures(self, media: Any) -> Any:
        found = (
            base.picture(one.get("url"), self.feed_url, one.get("width"), one.get("height"))
            for one in media
        )
        return filter(None, found)

    def _categories(self, entry: Any) -> tuple[str, ...]:
        names = (base.name(tag.get("label") or tag.get("term")) for tag in entry.get("tags", ()))
        return tuple(dict.fromkeys(filter(None, names)))


def _counts(entry: Any) -> Counts | None:
    found = Counts(
        likes=markup.size(_attribute(entry, "media_starrating", "count")),
        comments=markup.size(entry.get("slash_comments") or entry.get("thr_total")),
        views=markup.size(_attribute(entry, "media_statistics", "views")),
    )
    return None if found == Counts() else found


def _attribute(entry: Any, element: str, name: str) -> object:
    attributes = entry.get(element)
    return attributes.get(name) if isinstance(attributes, dict) else None


def _is_image(media: dict[str, Any]) -> bool:
    if kind := media.get("medium") or media.get("type"):
        return str(kind).startswith("image")
    return _IMAGE_FILE.search(media.get("url") or "") is not None
