"""Rules that triage new items."""

import msgspec

from chalicelib.accounts.models import USERS, User
from chalicelib.gateway.replies import Reply
from chalicelib.gateway.request import Request
from chalicelib.gateway.routes import Access
from chalicelib.streams.filters import FILTERS
from chalicelib.topics.models import TOPICS
from chalicelib.triage import rules
from chalicelib.web.dashboard import pages
from chalicelib.web.dashboard.dialect import dashboard_routes
from chalicelib.web.dashboard.forms import Id
from chalicelib.web.dashboard.listening import inbox, triage

routes = dashboard_routes(__name__)

_RULES = "/settings/rules"


class RuleForm(msgspec.Struct):
    name: str
    topic: Id | None = None
    filter_id: Id | None = None
    enabled: bool = False


@routes.on("GET", _RULES, Access.EDITOR)
def list_rules(request: Request, user: User) -> Reply:
    return _show(request, user, "rules", rules=rules.RULES.all(user.org))


@routes.on("GET", f"{_RULES}/new", Access.EDITOR)
@routes.on("GET", _RULES + "/{rule_id}", Access.EDITOR)
def show_rule(request: Request, user: User, rule_id: int | None) -> Reply:
    rule = None if rule_id is None else rules.get(user.org, rule_id)
    return _show(request, user, "rule", rule=rule)


@routes.on("POST", f"{_RULES}/new", Access.EDITOR)
@routes.on("POST", _RULES + "/{rule_id}", Access.EDITOR)
def save_rule(request: Request, user: User, rule_id: int | None, params: RuleForm) -> Reply:
    actions = tuple(triage.read_actions(request, user.org))
    details = rules.Details(params.name, actions, params.topic, params.filter_id, params.enabled)
    rules.save(user.org, details, rule_id)
    return pages.done(request, "Rule saved. It applies to items that arrive from now on", _RULES)


@routes.on("POST", _RULES + "/{rule_id}/delete", Access.EDITOR)
def delete_rule(request: Request, user: User, rule_id: int) -> Reply:
    rules.delete(user.org, rule_id)
    return pages.done(request, "Rule deleted", _RULES)


def _show(request: Request, user: User, template: str, **values: object) -> Reply:
    return pages.show(
        request,
        f"settings/{template}",
        policy=None,
        topics={topic.id: topic.name for topic in TOPICS.all(user.org)},
        filters={one.id: one.name or f"Filter {one.id}" for one in FILTERS.all(user.org)},
        users={one.id: one for one in USERS.all(user.org)},
        choices=inbox.CHOICES,
        **values,
    )
