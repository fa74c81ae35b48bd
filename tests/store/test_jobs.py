from datetime import timedelta

import pytest

import app
from chalicelib import clock
from chalicelib.errors import Invalid
from chalicelib.local import events
from chalicelib.store import jobs, queues
from chalicelib.store.records import Value


class Count(Value, frozen=True):
    at: int = 0


class Died(BaseException):
    """No handler catches it, so the job is left as a killed worker would leave it."""


@pytest.fixture
def declare(site):
    yield lambda handler, **options: jobs.kind("test", Count, **options)(handler)
    del jobs.KINDS["test"]


def job(site, job_id):
    return site.manage("GET", f"jobs/{job_id}").expect().json


def deliver(job_id, seconds=900):
    body = f'{{"org": 1, "job": "{job_id}"}}'
    return app.job_worker(events.messages([body]), events.Context(seconds))


def test_a_doubled_message_runs_the_job_once(site, cloud, declare):
    runs = []
    job_id = declare(lambda run: runs.append(1) or {"ok": True}).start(1, Count())
    deliver(job_id)
    cloud.work()
    assert (runs, job(site, job_id)["state"], job(site, job_id)["result"]) == (
        [1],
        "done",
        {"ok": True},
    )


def test_the_sweep_makes_up_for_a_lost_message_and_for_long_delays(
    site, cloud, declare, monkeypatch
):
    kind = declare(lambda run: None)
    with monkeypatch.context() as patch:
        patch.setattr(queues, "wake", lambda *_: None)
        lost = kind.start(1, Count())
    later = kind.start(1, Count(), at=clock.now() + timedelta(hours=5))
    cloud.advance(hours=4)
    assert [job(site, one)["state"] for one in (lost, later)] == ["done", "queued"]
    cloud.advance(hours=2)
    assert job(site, later)["state"] == "done"


def test_an_exhausted_job_stays_visible_and_can_be_retried(site, cloud, declare):
    outcomes = iter([0, 0, 0, 1])
    job_id = declare(lambda run: 1 / next(outcomes), attempts=3).start(1, Count())
    for _ in range(4):
        cloud.advance(days=10)
    (failed,) = site.manage("GET", "jobs").json["jobs"]
    assert (failed["id"], failed["attempts"]) == (job_id, 3)
    assert "ZeroDivisionError" in failed["error"]
    assert site.finish(site.manage("POST", f"jobs/{job_id}/retry"))["result"] == 1
    site.manage("POST", f"jobs/{job_id}/retry").expect(409)


def test_a_refusal_fails_the_job_at_once_with_its_message(site, cloud, declare):
    def refuse(run):
        raise Invalid("No good")

    job_id = declare(refuse).start(1, Count())
    cloud.work()
    assert (job(site, job_id)["state"], job(site, job_id)["error"]) == ("failed", "No good")


@pytest.mark.parametrize("stop", ["deadline", "death"])
def test_a_job_resumes_from_its_checkpoint(site, cloud, declare, stop):
    steps = []

    def count(run):
        while (at := run.payload.at) < 3:
            steps.append(at)
            run.save(Count(at + 1), jobs.Progress(at + 1, 3))
            if at == 0:
                raise Died

    job_id = declare(count).start(1, Count())
    if stop == "deadline":
        deliver(job_id, seconds=10)
    else:
        with pytest.raises(Died):
            deliver(job_id)
        cloud.advance(minutes=5)
    assert job(site, job_id)["progress"] == {"done": 1, "total": 3}
    cloud.advance(minutes=20)
    assert (steps, job(site, job_id)["state"]) == ([0, 1, 2], "done")


def test_a_keyed_start_joins_a_queued_job_and_follows_a_running_one(site, cloud, declare):
    runs = []

    def note(run):
        runs.append(run.payload.at)
        if len(runs) == 1:
            kind.start(1, Count(3), key="k")

    kind = declare(note)
    assert kind.start(1, Count(1), key="k") == kind.start(1, Count(2), key="k")
    cloud.work()
    assert runs == [1, 3]


def test_a_periodic_job_runs_once_in_each_period_and_organization(outsider, cloud, declare):
    runs = []
    declare(lambda run: runs.append(run.org), every=timedelta(days=365))
    cloud.fire("chores", "chores")
    assert sorted(runs) == [1, 2]


def test_only_the_bad_message_of_a_batch_is_reported(site, declare):
    job_id = declare(lambda run: None).start(1, Count())
    event = events.messages(["not json", f'{{"org": 1, "job": "{job_id}"}}'])
    report = app.job_worker(event, events.Context(900))
    assert report == {"batchItemFailures": [{"itemIdentifier": event["Records"][0]["messageId"]}]}
    assert job(site, job_id)["state"] == "done"
