"""Reading a campaign's record of each recipient."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from chalicelib.newsletters.models import (
    DELIVERIES,
    SUBSCRIBERS,
    Campaign,
    Delivery,
    Feedback,
    Outcome,
    delivery_group,
)
from chalicelib.store.records import IDS_PER_PARTITION


class Line(NamedTuple):
    delivery: Delivery
    email: str | None
    """None for a subscriber who was erased."""


def stream(campaign: Campaign, after: int = 0) -> Iterator[Delivery]:
    """By subscriber id."""
    first = after - after % IDS_PER_PARTITION
    for start in range(first, campaign.last_subscriber_id + 1, IDS_PER_PARTITION):
        yield from DELIVERIES.stream(campaign.org, delivery_group(campaign.id, start), after=after)


def tally(campaign: Campaign) -> dict[str, int]:
    return dict(Counter(delivery.outcome for delivery in stream(campaign)))


def report(
    campaign: Campaign, only: Outcome | Feedback | None, after: int, limit: int
) -> list[Line]:
    wanted = (
        one for one in stream(campaign, after) if not only or only in (one.outcome, one.feedback)
    )
    page = list(itertools.islice(wanted, limit))
    subscribers = SUBSCRIBERS.get_many(campaign.org, (one.subscriber_id for one in page))
    emails = {subscriber.id: subscriber.email for subscriber in subscribers}
    return [Line(delivery, emails.get(delivery.subscriber_id)) for delivery in page]
