from collections.abc import Sequence
from datetime import datetime
from typing import Literal

import msgspec

from chalicelib.sources.models import POLLS, Poll, Source
from chalicelib.sources.websub.subscriptions import SUBSCRIPTIONS, Subscription


class Health(msgspec.Struct, frozen=True):
    id: int
    service: str
    value: str
    name: str
    state: Literal["new", "ok", "failing", "idle"]
    """`new` until its first crawl ends; `idle` while no topic uses it."""
    last_checked_at: datetime | None = None
    last_success_at: datetime | None = None
    last_error: str | None = None
    last_error_at: datetime | None = None
    failures: int = 0
    next_poll_at: datetime | None = None
    pushed_until: datetime | None = None
    """When the lease from its WebSub hub ends, unless it is renewed."""
    push_error: str | None = None


def of(org: int, sources: Sequence[Source]) -> list[Health]:
    polls = POLLS.get_many(org, [source.id for source in sources])
    hubs = SUBSCRIPTIONS.get_many(org, [source.id for source in sources if source.service == "rss"])
    return [_health(source, polls.get(source.id), hubs.get(source.id)) for source in sources]


def _health(source: Source, poll: Poll | None, hub: Subscription | None) -> Health:
    described = (source.id, source.service, source.value, source.name)
    if poll is None:
        return Health(*described, state="idle")
    return Health(
        *described,
        state="failing" if poll.error else "ok" if poll.succeeded_at else "new",
        last_checked_at=poll.checked_at,
        last_success_at=poll.succeeded_at,
        last_error=poll.error,
        last_error_at=poll.error_at,
        failures=poll.failures,
        next_poll_at=poll.due_at,
        pushed_until=hub.lease_until if hub else None,
        push_error=hub.error if hub else None,
    )
