"""Sends deliveries again, with the same id and body, and with three more days of retries."""

from msgspec.structs import replace

from chalicelib import clock
from chalicelib.errors import Conflict, NotFound
from chalicelib.store import jobs
from chalicelib.store.records import Value
from chalicelib.streams.webhooks import catalog, outboxes, schedule
from chalicelib.streams.webhooks.models import DELIVERIES, Delivery, Webhook

_PAGE = 100


class ReplayFailed(Value, frozen=True):
    webhook_id: int
    before: int | None = None
    replayed: int = 0


def one(webhook: Webhook, number: int) -> Delivery:
    _check_enabled(webhook)
    delivery = outboxes.get(webhook, number)
    if outboxes.is_withdrawn(delivery):
        raise Conflict("The item of this delivery has been withdrawn")
    if (refiled := _refile(delivery)) is None:
        raise NotFound("No such delivery")
    outboxes.nudge(webhook)
    return refiled


def start_failed(webhook: Webhook) -> str:
    _check_enabled(webhook)
    return _replay_failed.start(webhook.org, ReplayFailed(webhook.id))


@jobs.kind("replay_deliveries", ReplayFailed)
def _replay_failed(run: jobs.Run[ReplayFailed]) -> dict[str, int]:
    webhook = catalog.get(run.org, run.payload.webhook_id)
    while page := outboxes.latest(webhook, _PAGE, run.payload.before):
        refiled = [_refile(delivery) for delivery in page if delivery.state == "failed"]
        replayed = run.payload.replayed + len(refiled)
        run.save(replace(run.payload, before=page[-1].number, replayed=replayed))
    outboxes.nudge(webhook)
    return {"replayed": run.payload.replayed}


def _refile(delivery: Delivery) -> Delivery | None:
    return DELIVERIES.update(
        delivery.org,
        DELIVERIES.key(delivery),
        lambda held: schedule.restarted(held, clock.now()) if held else None,
    )


def _check_enabled(webhook: Webhook) -> None:
    if not webhook.enabled:
        raise Conflict("The webhook is disabled; enable it first")
