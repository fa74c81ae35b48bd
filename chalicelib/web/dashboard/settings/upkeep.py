"""Failed jobs, the search index and the application log."""

import itertools

import msgspec

from chalicelib.accounts import applog
from chalicelib.accounts.models import User
from chalicelib.gateway.replies import Reply
from chalicelib.gateway.request import Request
from chalicelib.gateway.routes import Access
from chalicelib.items.jobs import Backfill, backfill
from chalicelib.store import jobs
from chalicelib.upkeep import jobs as upkeep
from chalicelib.web.dashboard import imports, pages, paging
from chalicelib.web.dashboard.dialect import dashboard_routes

routes = dashboard_routes(__name__)

_JOBS = "/settings/jobs"
_LOG_DAYS = 7


class Reindex(msgspec.Struct):
    rebuild: bool = False


@routes.on("GET", _JOBS, Access.ADMIN)
def list_failed_jobs(request: Request, user: User) -> Reply:
    return pages.show(request, "settings/jobs", jobs=jobs.failed(user.org))


@routes.on("POST", _JOBS + "/{job_id}/retry", Access.ADMIN)
def retry_job(request: Request, user: User, job_id: str) -> Reply:
    return imports.follow(request, jobs.retry(user.org, job_id).id, _JOBS)


@routes.on("POST", "/settings/reindex", Access.ADMIN)
def reindex(request: Request, user: User, params: Reindex) -> Reply:
    return imports.follow(request, upkeep.start(user.org, rebuild=params.rebuild), _JOBS)


@routes.on("POST", f"{_JOBS}/backfill", Access.ADMIN)
def enrich_again(request: Request, user: User) -> Reply:
    job_id = backfill.start(user.org, Backfill(forced=True), key="forced")
    return imports.follow(request, job_id, _JOBS)


@routes.on("GET", "/settings/log", Access.ADMIN)
def show_log(request: Request, user: User, query: paging.Paged) -> Reply:
    found = applog.read(user.org, _LOG_DAYS, text=query.q or "")
    lines = list(itertools.islice(found, query.offset + paging.SIZE + 1))
    return pages.show(request, "settings/log", query=query, lines=lines, days=_LOG_DAYS)
