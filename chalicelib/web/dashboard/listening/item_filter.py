"""The filter that the inbox, its export and the insights share."""

from datetime import date, datetime, time, tzinfo
from typing import Literal

from chalicelib.accounts.models import User
from chalicelib.errors import Invalid
from chalicelib.items.index import NOBODY, Standing
from chalicelib.items.provenance import Medium
from chalicelib.topics import catalog
from chalicelib.triage.listing import Filter
from chalicelib.web.dashboard.forms import Id, Search
from chalicelib.web.dashboard.paging import Paged

_STANDINGS = {
    None: (Standing.NORMAL,),
    "spam": (Standing.SUSPECTED_SPAM, Standing.MARKED_SPAM),
    "hidden": (Standing.HIDDEN,),
}
_SENTIMENTS = {None: (), "positive": (5, 10), "neutral": (0,), "negative": (-5, -10)}


class ItemQuery(Paged):
    topic: Id | None = None
    assignee: Literal["me", "nobody"] | Id | None = None
    priority: Id | None = None
    engagement: Id | None = None
    classification: Id | None = None
    sentiment: Literal["positive", "neutral", "negative"] | None = None
    status: Literal["spam", "hidden"] | None = None
    source: Id | None = None
    author: int | None = None
    medium: Medium | None = None
    language: Search | None = None
    tag: Search | None = None
    start: date | None = None
    end: date | None = None

    @property
    def narrowed(self) -> int:
        """How many filters are set, besides the topic and the search."""
        names = set(ItemQuery.__struct_fields__) - {"page", "q", "topic"}
        return sum(getattr(self, name) is not None for name in names)

    def read(self, user: User, zone: tzinfo) -> Filter:
        assignee = self.assignee
        if isinstance(assignee, str):
            assignee = user.id if assignee == "me" else NOBODY
        if self.author is not None and not 0 <= self.author < 2**63:
            raise Invalid("author names no author", field="author")
        return Filter(
            user.org,
            topics=[catalog.get(user.org, self.topic)] if self.topic else [],
            search=self.q,
            start=_moment(self.start, time.min, zone, "start"),
            end=_moment(self.end, time.max, zone, "end"),
            source_ids=_numbers(self.source),
            author_ids=_numbers(self.author),
            media=[self.medium] if self.medium else [],
            languages=[self.language] if self.language else [],
            sentiments=_SENTIMENTS[self.sentiment],
            standings=_STANDINGS[self.status],
            assignee_ids=_numbers(assignee),
            priorities=_numbers(self.priority),
            engagements=_numbers(self.engagement),
            classifications=_numbers(self.classification),
            tags=[self.tag] if self.tag else [],
        )


def _numbers(value: int | None) -> list[int]:
    return [] if value is None else [value]


def _moment(day: date | None, at: time, zone: tzinfo, field: str) -> datetime | None:
    if day and not 1971 <= day.year <= 2199:
        raise Invalid(f"{field} must be in the years 1971 to 2199", field=field)
    return datetime.combine(day, at, zone) if day else None
