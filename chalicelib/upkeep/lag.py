"""How long due work has been waiting, in seconds."""

from collections.abc import Iterable
from datetime import datetime

from chalicelib.sources.models import LANE, POLLS, Poll
from chalicelib.store import jobs, leases

# Work in hand keeps its place in the lane, so look past as much as the workers can hold.
_OLDEST = 50


def of_crawls(now: datetime) -> float:
    return _longest_wait(POLLS.due(LANE, now, limit=_OLDEST), now)


def of_jobs(now: datetime) -> float:
    due = jobs.JOBS.due(jobs.WAITING, now, limit=_OLDEST)
    return _longest_wait((job for job in due if not job.finished), now)


def _longest_wait(due: Iterable[Poll | jobs.Job], now: datetime) -> float:
    waiting = [work.due_at for work in due if not leases.held(work.lease, now)]
    return round((now - min([now, *waiting])).total_seconds())
