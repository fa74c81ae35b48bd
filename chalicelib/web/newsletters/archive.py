from typing import Annotated

import msgspec

from chalicelib.curation import display
from chalicelib.gateway import caching
from chalicelib.gateway.replies import Reply
from chalicelib.gateway.request import Request
from chalicelib.gateway.routes import Access
from chalicelib.newsletters import archive, digest, paths
from chalicelib.web.dialect import page_routes
from chalicelib.web.newsletters import common

routes = page_routes(__name__)

_PER_PAGE = 30


class ArchiveQuery(msgspec.Struct):
    page: Annotated[int, msgspec.Meta(ge=1, le=10_000)] = 1


@routes.on("GET", f"{paths.ARCHIVE}/{{list_id}}", Access.OPEN)
def show_archive(request: Request, list_id: int, query: ArchiveQuery) -> Reply:
    email_list = archive.open_list(request.organization.org, list_id)
    issues = archive.issues(email_list)[(query.page - 1) * _PER_PAGE :]
    reply = common.page(
        request,
        "archive",
        list=email_list,
        issues=issues[:_PER_PAGE],
        number=query.page,
        has_older=len(issues) > _PER_PAGE,
        local_day=digest.local_day,
    )
    return caching.shared(reply)


@routes.on("GET", f"{paths.ISSUES}/{{campaign_id}}", Access.OPEN)
def show_issue(request: Request, campaign_id: int) -> Reply:
    email_list, campaign = archive.issue(request.organization.org, campaign_id)
    reply = common.page(
        request,
        "issue",
        list=email_list,
        issue=campaign,
        stories=display.resolve(campaign.org, digest.contents(campaign).articles),
        local_day=digest.local_day,
    )
    return caching.shared(reply)
