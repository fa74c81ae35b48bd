"""The job that takes a campaign from its start until every recipient has an outcome."""

import itertools
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import NoReturn

from msgspec import Struct
from msgspec.structs import replace

from chalicelib import clock
from chalicelib.errors import Conflict
from chalicelib.newsletters import deliveries, digest, directory
from chalicelib.newsletters.courier import Courier
from chalicelib.newsletters.models import (
    CAMPAIGNS,
    EDITIONS,
    LISTS,
    SUBSCRIBERS,
    Campaign,
    Delivery,
    Outcome,
    Stage,
)
from chalicelib.store import jobs, views
from chalicelib.store.records import Value
from chalicelib.store.transactions import Transaction, write

_ROWS_PER_CHECKPOINT = 100
_FIRST_PAUSE_SECONDS = 2
_PASS_GAP_SECONDS = 15
_LONGEST_PAUSE_SECONDS = 900
# SES's daily quota frees up within a day.
_LONGEST_HALT = timedelta(days=2)


class Sending(Value, frozen=True):
    """The first pass goes through the subscribers, and each later one through their records."""

    campaign_id: int
    passes: int = 0
    after: int = 0
    """The last subscriber id that this pass is done with."""
    done: int = 0
    repeat: tuple[Outcome, ...] = ()
    """The outcomes that an editor asked to have sent again."""
    halts: int = 0
    halted_at: datetime | None = None


class Result(Struct):
    campaign: int
    state: Stage
    sent: int = 0
    unknown: int = 0
    failed: int = 0
    skipped: int = 0
    deferred: int = 0


@jobs.kind("campaign", Sending)
def send_campaign(run: jobs.Run[Sending]) -> Result:
    campaign = _current(run)
    if campaign.stage == "scheduled":
        recipients = directory.counts(run.org)(campaign.list_id).subscribed
        campaign = write(run.org, partial(_begin, run, recipients))
    if campaign.job == run.job.id and campaign.started_at:
        _make_pass(run, campaign)
        outcomes = deliveries.tally(campaign)
        campaign = write(run.org, partial(_close, run, outcomes))
        if campaign.stage == "sending" and campaign.job == run.job.id:
            again = replace(run.payload, passes=run.payload.passes + 1, after=0)
            _pause(run, again, _PASS_GAP_SECONDS * 4**run.payload.passes)
        progress = jobs.Progress(sum(outcomes.values()), sum(outcomes.values()))
        run.change(lambda job: replace(job, progress=progress))
    return Result(campaign.id, campaign.stage, **campaign.outcomes)


def _begin(run: jobs.Run[Sending], recipients: int, tx: Transaction) -> Campaign:
    """Settles the articles and the mail, and marks them as sent to the list."""
    campaign = _current(run)
    if campaign.stage != "scheduled" or campaign.job != run.job.id:
        return campaign
    email_list, contents = digest.list_of(campaign), digest.contents(campaign)
    if not contents.articles or email_list.status == "removed":
        return tx.put(CAMPAIGNS, replace(campaign, stage="skipped"))
    if contents.newest:
        tx.put(LISTS, replace(email_list, covered_through=contents.newest))
    tx.put(EDITIONS, digest.render(campaign, contents, tx.now))
    begun = replace(
        campaign,
        stage="sending",
        started_at=tx.now,
        article_ids=tuple(article.id for article in contents.articles),
        left_out=contents.left_out,
        last_subscriber_id=SUBSCRIBERS.last_id(run.org),
        recipients=recipients,
    )
    return tx.put(CAMPAIGNS, begun)


def _make_pass(run: jobs.Run[Sending], campaign: Campaign) -> None:
    edition = EDITIONS.get(run.org, campaign.id)
    if campaign.stage != "sending" or edition is None:
        return
    courier = Courier(campaign, edition, partial(_is_owed, run))
    candidates = _candidates(run, campaign)
    while rows := list(itertools.islice(candidates, _ROWS_PER_CHECKPOINT)):
        batch = [subscriber_id for subscriber_id, wanted in rows if wanted]
        if stop := courier.deliver(batch):
            views.of(run.org).sync()
            if _current(run).stage != "sending":
                return
            _halt(run, stop.trouble, after_progress=courier.has_sent)
        if run.payload.halts:
            _note_trouble(run, None)
        done = run.payload.done + (0 if run.payload.passes else len(batch))
        advanced = replace(run.payload, after=rows[-1][0], done=done, halts=0, halted_at=None)
        run.save(advanced, jobs.Progress(done, max(done, campaign.recipients)) if done else None)


def _candidates(run: jobs.Run[Sending], campaign: Campaign) -> Iterator[tuple[int, bool]]:
    """Subscriber ids in order, and whether each is to be tried."""
    if run.payload.passes:
        records = deliveries.stream(campaign, run.payload.after)
        return ((one.subscriber_id, _is_owed(run, one)) for one in records)
    everyone = SUBSCRIBERS.scan(run.org, run.payload.after)
    early = itertools.takewhile(lambda one: one.id <= campaign.last_subscriber_id, everyone)
    return ((one.id, one.receives(campaign.list_id)) for one in early)


def _is_owed(run: jobs.Run[Sending], delivery: Delivery) -> bool:
    asked_again = delivery.outcome in run.payload.repeat and delivery.job != run.job.id
    return asked_again or delivery.outcome == "deferred"


def _halt(run: jobs.Run[Sending], trouble: str | None, *, after_progress: bool) -> NoReturn:
    """Leaves the batch for later: at once, or after a pause that grows while none go."""
    if trouble is None:
        raise jobs.Later
    now = clock.now()
    halts, since = (0, now) if after_progress else (run.payload.halts, run.payload.halted_at or now)
    if now - since > _LONGEST_HALT:
        run.change(lambda job: replace(job, payload=replace(run.payload, halts=0, halted_at=None)))
        raise Conflict(f"No mail could be sent for {_LONGEST_HALT.days} days. {trouble}")
    _note_trouble(run, trouble)
    seconds = _FIRST_PAUSE_SECONDS * 2**halts
    _pause(run, replace(run.payload, halts=halts + 1, halted_at=since), seconds)


def _note_trouble(run: jobs.Run[Sending], trouble: str | None) -> None:
    if _current(run).trouble != trouble:
        write(run.org, lambda tx: tx.put(CAMPAIGNS, replace(_current(run), trouble=trouble)))


def _pause(run: jobs.Run[Sending], payload: Sending, seconds: int) -> NoReturn:
    # Not `save`, which near a deadline hands over without the pause.
    run.change(lambda job: replace(job, payload=payload))
    raise jobs.Later(min(seconds, _LONGEST_PAUSE_SECONDS))


def _close(run: jobs.Run[Sending], outcomes: dict[str, int], tx: Transaction) -> Campaign:
    campaign = replace(_current(run), outcomes=outcomes, trouble=None)
    if campaign.stage == "sending" and "deferred" not in outcomes:
        campaign = replace(campaign, stage="sent", finished_at=tx.now)
    return tx.put(CAMPAIGNS, campaign)


def _current(run: jobs.Run[Sending]) -> Campaign:
    campaign = CAMPAIGNS.get(run.org, run.payload.campaign_id)
    assert campaign, "campaigns are never deleted"
    return campaign
