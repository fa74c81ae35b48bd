"""Keyword rules, of a topic or of one of its sources, with a preview of what they would do."""

from typing import Any

import msgspec
from msgspec.structs import replace

from chalicelib.accounts.models import User
from chalicelib.errors import Invalid, NotFound
from chalicelib.gateway.replies import Reply
from chalicelib.gateway.request import Request
from chalicelib.gateway.routes import Access
from chalicelib.sources.models import SOURCES
from chalicelib.streams import previews
from chalicelib.topics import catalog, keywords, rules
from chalicelib.topics.models import Keyword, Rule, Subscription, Topic
from chalicelib.triage.decoration import Highlighter
from chalicelib.web.dashboard import forms, pages
from chalicelib.web.dashboard.dialect import dashboard_routes

routes = dashboard_routes(__name__)

SAMPLE = 100


class Target(msgspec.Struct):
    source: forms.Id | None = None


class Draft(Target):
    include: str = ""
    exclude: str = ""
    nsfw: bool = False

    def rules(self) -> list[Rule]:
        wanted, unwanted = forms.lines(self.include), forms.lines(self.exclude)
        rules.check_count(len(wanted) + len(unwanted))
        return [
            *(Rule("include", keywords.keyword(line, "include").text) for line in wanted),
            *(Rule("exclude", keywords.keyword(line, "exclude").text) for line in unwanted),
            *([Rule("nsfw")] if self.nsfw else []),
        ]


@routes.on("GET", "/topics/{topic_id}/keywords", Access.MEMBER)
def show_keywords(request: Request, user: User, topic_id: int, query: Target) -> Reply:
    topic = catalog.get(user.org, topic_id)
    held = _held(topic, query.source)
    return pages.show(
        request,
        "listening/keywords",
        topic=topic,
        source=SOURCES.get(user.org, query.source) if query.source else None,
        rules=held,
        **_preview(topic, query.source, list(held)),
    )


@routes.on("POST", "/topics/{topic_id}/keywords/preview", Access.MEMBER)
def preview_keywords(request: Request, user: User, topic_id: int, params: Draft) -> Reply:
    topic = catalog.get(user.org, topic_id)
    try:
        return pages.show(request, "preview", **_preview(topic, params.source, params.rules()))
    except Invalid as unfinished:
        return pages.show(request, "preview", trouble=unfinished.message)


@routes.on("POST", "/topics/{topic_id}/keywords", Access.EDITOR)
def save_keywords(request: Request, user: User, topic_id: int, params: Draft) -> Reply:
    topic, wanted = catalog.get(user.org, topic_id), params.rules()
    staying = {rule.identity for rule in wanted}
    leaving = [rule for rule in _held(topic, params.source) if rule.identity not in staying]
    rules.add(topic, wanted, params.source)
    rules.remove(topic, leaving, params.source)
    return pages.done(request, "Keywords saved. They apply to stored items too")


def _held(topic: Topic, source_id: int | None) -> tuple[Rule, ...]:
    if source_id is None:
        return topic.rules
    if source_id not in topic.source_ids:
        raise NotFound("The topic has no such source")
    return topic.subscriptions[topic.source_ids.index(source_id)].rules


def _preview(topic: Topic, source_id: int | None, draft: list[Rule]) -> dict[str, Any]:
    if source_id is not None:
        scope = replace(topic.scope, all_sources=False)
        topic = replace(topic, subscriptions=(Subscription(source_id),), scope=scope)
    return {
        "preview": previews.of_rules(topic.org, draft, SAMPLE, topic),
        "highlighter": Highlighter(Keyword(rule.phrase) for rule in draft if rule.phrase),
    }
