"""Builds the feeds that tests serve."""

from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from xml.sax.saxutils import escape

EPOCH = datetime(2024, 3, 1, 12, tzinfo=UTC)


def entry(title=None, body=None, *, guid=..., link=..., date=None, extra=""):
    """An RSS item. Unless given, its guid and link follow from its title. `date` may be hours."""
    slug = "-".join((title or body or "").encode("ascii", "backslashreplace").decode().split())
    if isinstance(date, int | float):
        date = format_datetime(EPOCH + timedelta(hours=date))
    fields = {
        "title": title,
        "description": body,
        "guid": f"id:{slug}" if guid is ... else guid,
        "link": f"https://news.example/{slug.encode().hex()[:200]}" if link is ... else link,
        "pubDate": date,
    }
    elements = [f"<{k}>{escape(v)}</{k}>" for k, v in fields.items() if v is not None]
    return f"<item>{''.join(elements)}{extra}</item>"


def rss(*entries, title="Daily", extra="", declaration='<?xml version="1.0" encoding="UTF-8"?>'):
    """A string that is not an `<item>` stands for an entry with that title."""
    items = [one if one.startswith("<item") else entry(one) for one in entries]
    return (
        f'{declaration}<rss version="2.0" xmlns:media="http://search.yahoo.com/mrss/"><channel>'
        f"<title>{escape(title)}</title><link>https://news.example/</link>{extra}"
        f"{''.join(items)}</channel></rss>"
    )


def numbered(count, start=0):
    """Entries an hour apart, called "Story 0" and so on."""
    return [entry(f"Story {n}", date=n) for n in range(start, start + count)]
