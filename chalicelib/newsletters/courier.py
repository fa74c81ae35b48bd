"""
Hands a campaign to its recipients, each at most once.

SES has no idempotency key. So a recipient's row is written as `unknown` before the message goes,
and corrected afterwards. Wherever a crash falls, the row is true, and no later run takes it up.
"""

import contextvars
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from msgspec.structs import replace

from chalicelib import clock, invocation
from chalicelib.newsletters import digest, letters, limits
from chalicelib.newsletters.models import (
    CAMPAIGNS,
    DELIVERIES,
    SUBSCRIBERS,
    Campaign,
    Delivery,
    Edition,
    Outcome,
    Subscriber,
    delivery_key,
)
from chalicelib.newsletters.pace import Pace
from chalicelib.store import mail, table

_MOST_REFUSALS = 5
# A send can take the connect and read time-outs, 23 seconds, and its outcome must still be written.
_SECONDS_TO_SPARE = 50
_INTERRUPTED = "Sending was interrupted, so the message may or may not have gone"


class Stop(NamedTuple):
    """Why a batch was left unfinished: `trouble` with the mail service, or time, or a cancel."""

    trouble: str | None = None


class Courier:
    def __init__(
        self, campaign: Campaign, edition: Edition, is_owed: Callable[[Delivery], bool]
    ) -> None:
        """`is_owed` says whether a recipient who has a record is to be tried again."""
        self._campaign = campaign
        self._edition = edition
        self._is_owed = is_owed
        self._sender = letters.letterhead(campaign.org)
        self._pace = Pace(mail.rate())
        self._stop: Stop | None = None
        self.has_sent = False

    def deliver(self, subscriber_ids: Sequence[int]) -> Stop | None:
        """A batch may be given again: it passes over those who have their outcome."""
        keys = {one: delivery_key(self._campaign.id, one) for one in subscriber_ids}
        known = DELIVERIES.get_many(self._campaign.org, keys.values())
        owed = [one for one, key in keys.items() if key not in known or self._is_owed(known[key])]
        with ThreadPoolExecutor(limits.current().mail_connections) as pool:
            tasks = [pool.submit(contextvars.copy_context().run, self._serve, one) for one in owed]
        for task in tasks:
            task.result()
        return self._stop

    def _serve(self, subscriber_id: int) -> None:
        try:
            while not self._stop:
                if invocation.current().seconds_left() < _SECONDS_TO_SPARE:
                    self._stop = self._stop or Stop()
                elif self._pace.take_turn():
                    self._attempt(subscriber_id)
                    return
        except Exception:
            # If outcomes cannot be written, each further send would only be another unknown.
            self._stop = self._stop or Stop()
            raise

    def _attempt(self, subscriber_id: int) -> None:
        campaign, subscriber = self._read_afresh(subscriber_id)
        if campaign.stage != "sending" or campaign.job != self._campaign.job:
            self._stop = self._stop or Stop()
        elif not subscriber or not subscriber.receives(campaign.list_id):
            self._claim(subscriber_id, "skipped", "No longer subscribed")
        elif claim := self._claim(subscriber_id, "unknown", _INTERRUPTED):
            DELIVERIES.put(self._send(subscriber, claim))

    def _read_afresh(self, subscriber_id: int) -> tuple[Campaign, Subscriber | None]:
        """Past the cache and in one call, so that a cancel or an opt-out holds at once."""
        org = self._campaign.org
        wanted = CAMPAIGNS.address(org, self._campaign.id), SUBSCRIBERS.address(org, subscriber_id)
        rows = {row.address: row for row in table.read_many(wanted)}
        found = rows.get(wanted[1])
        return CAMPAIGNS.from_row(rows[wanted[0]]), SUBSCRIBERS.from_row(found) if found else None

    def _claim(self, subscriber_id: int, outcome: Outcome, detail: str) -> Delivery | None:
        """None if another worker was first."""
        org, campaign_id = self._campaign.org, self._campaign.id

        def claim(old: Delivery | None) -> Delivery | None:
            if old and not self._is_owed(old):
                return None
            refusals = old.refusals if old and old.outcome == "deferred" else 0
            new = Delivery(
                org, campaign_id, subscriber_id, outcome, clock.now(), self._campaign.job
            )
            return replace(new, refusals=refusals, detail=detail)

        return DELIVERIES.update(org, delivery_key(campaign_id, subscriber_id), claim)

    def _send(self, subscriber: Subscriber, claim: Delivery) -> Delivery:
        try:
            message = digest.message(self._sender, self._campaign, self._edition, subscriber)
            message_id = self._sender.send(message, self._campaign.id)
        except mail.MailError as error:
            return self._after(error, replace(claim, detail=letters.reason(error)))
        self.has_sent = True
        return replace(claim, outcome="sent", message_id=message_id, detail=None)

    def _after(self, error: mail.MailError, claim: Delivery) -> Delivery:
        # Pausing after an unanswered send keeps an outage from making everyone unknown.
        if isinstance(error, mail.Halted | mail.Uncertain):
            self._stop = Stop(claim.detail)
            return replace(claim, outcome="deferred") if isinstance(error, mail.Halted) else claim
        refusals = claim.refusals + 1
        again = isinstance(error, mail.Deferred) and refusals < _MOST_REFUSALS
        return replace(claim, outcome="deferred" if again else "failed", refusals=refusals)
