from dataclasses import replace
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from chalicelib import clock
from chalicelib.accounts.models import User
from chalicelib.gateway.replies import Reply
from chalicelib.gateway.request import Request
from chalicelib.gateway.routes import Access
from chalicelib.topics.models import TOPICS
from chalicelib.triage import analytics, listing
from chalicelib.web.dashboard import pages
from chalicelib.web.dashboard.dialect import dashboard_routes
from chalicelib.web.dashboard.listening import charts
from chalicelib.web.dashboard.listening.item_filter import ItemQuery

routes = dashboard_routes(__name__)

_TOP = 8
_MOODS = ("negative", "neutral", "positive", "unknown")


class Span(NamedTuple):
    label: str
    length: timedelta
    interval: analytics.Interval


_SPANS = {
    "day": Span("Last 24 hours", timedelta(days=1), "hour"),
    "week": Span("Last 7 days", timedelta(days=7), "day"),
    "month": Span("Last 30 days", timedelta(days=30), "day"),
    "quarter": Span("Last 90 days", timedelta(days=90), "week"),
    "year": Span("Last 12 months", timedelta(days=365), "month"),
}


class InsightQuery(ItemQuery):
    span: Literal["day", "week", "month", "quarter", "year"] = "month"
    full: bool = False
    """Stories and entities take a second on a large topic, so the page fetches them afterwards."""


@routes.on("GET", "/insights", Access.MEMBER)
def show_insights(request: Request, user: User, query: InsightQuery) -> Reply:
    span, zone, now = _SPANS[query.span], pages.zone(request), clock.now()
    wanted = replace(query.read(user, zone), start=now - span.length, end=now)
    earlier = replace(wanted, start=now - 2 * span.length, end=now - span.length)
    volume = analytics.volume(wanted, span.interval, zone)
    periods = [(_label(row.start, span.interval), row) for row in volume.rows]
    return pages.show(
        request,
        "listening/insights",
        query=query,
        topics=TOPICS.all(user.org),
        spans={name: one.label for name, one in _SPANS.items()},
        interval=span.interval,
        since=(now - span.length).astimezone(zone).date(),
        total=volume.total,
        before=listing.find(earlier, limit=0).total,
        moods={mood: sum(getattr(row, mood) for row in volume.rows) for mood in _MOODS},
        volume=charts.columns([(label, {"items": row.count}) for label, row in periods]),
        sentiment=charts.columns(
            [(label, {mood: getattr(row, mood) for mood in _MOODS[:3]}) for label, row in periods]
        ),
        sources=analytics.top_sources(wanted, _TOP),
        authors=analytics.top_authors(wanted, _TOP),
        entities=analytics.top_entities(wanted, _TOP) if query.full else None,
        stories=analytics.top_stories(wanted, _TOP) if query.full else None,
    )


def _label(start: datetime, interval: analytics.Interval) -> str:
    if interval == "hour":
        return f"{start:%H:%M}"
    return f"{start:%b %Y}" if interval == "month" else f"{start.day} {start:%b}"
