"""What is done to items, one at a time or in bulk."""

import re
from typing import Annotated, get_args

import msgspec

from chalicelib.accounts.models import User
from chalicelib.curation import contributions, editorial
from chalicelib.errors import Invalid
from chalicelib.gateway.replies import Reply
from chalicelib.gateway.request import Request
from chalicelib.gateway.routes import Access
from chalicelib.items.workflow import ActionType
from chalicelib.triage import actions, workflow
from chalicelib.triage.actions import Action
from chalicelib.web.dashboard import forms, pages, paging
from chalicelib.web.dashboard.dialect import dashboard_routes
from chalicelib.web.dashboard.wording import count

routes = dashboard_routes(__name__)

_CLEARS = "none"
_FOR_COPIES_TOO = {"spam", "hide"}
"""Otherwise the next copy would take the place of the one that was removed."""
_TAGS = {"add_tag", "remove_tag", "add_author_tag", "add_source_tag"}
_SAID = {
    ("spam", True): "marked as spam",
    ("spam", False): "marked as not spam",
    ("hide", True): "hidden",
    ("hide", False): "shown again",
}

Story = Annotated[str, msgspec.Meta(pattern=r"^[0-9]{1,12}(,[0-9]{1,12})*\Z")]
"""An item's id, and those of the copies that it stands for."""


class Chosen(msgspec.Struct):
    stories: Annotated[list[Story], msgspec.Meta(max_length=paging.SIZE)] = []
    comment: str = ""

    def ids(self, *, copies: bool = False) -> list[int]:
        if not self.stories:
            raise Invalid("Select an item first")
        return [int(n) for story in self.stories for n in story.split(",")[: None if copies else 1]]


@routes.on("POST", "/inbox/actions", Access.MEMBER)
@routes.on("POST", "/inbox/item", Access.MEMBER)
def act(request: Request, user: User, params: Chosen) -> Reply:
    wanted = read_actions(request, user.org)
    copies = all(action.type in _FOR_COPIES_TOO for action in wanted)
    outcomes = workflow.apply(user, params.ids(copies=copies), wanted)
    if refusals := [error for outcome in outcomes for error in outcome.errors if error]:
        raise Invalid(f"{count(len(refusals), 'change')} could not be made. {refusals[0]}")
    said = _SAID.get((wanted[0].type, wanted[0].value is True), "updated")
    return pages.done(request, f"{count(len(outcomes), 'item')} {said}")


@routes.on("POST", "/inbox/approve", Access.EDITOR)
def approve(request: Request, user: User, params: Chosen) -> Reply:
    items = [workflow.get(user.org, item_id) for item_id in params.ids()]
    published = {editorial.approve_origin(user.org, item).id for item in items}
    return pages.done(request, f"{count(len(published), 'article')} published")


@routes.on("POST", "/inbox/suggest", Access.MEMBER)
def suggest(request: Request, user: User, params: Chosen) -> Reply:
    for item_id in params.ids():
        contributions.contribute(user, comment=params.comment, item=item_id)
    return pages.done(request, f"{count(len(params.stories), 'item')} sent to the review queue")


def read_actions(request: Request, org: int) -> list[Action]:
    """One for each filled field that is named after a type of action."""
    typed, found = {name: value for name, value in request.form.fields if value.strip()}, []
    for kind in get_args(ActionType):
        text = typed.get(kind, "").strip()
        for value in forms.commas(text) if kind in _TAGS else filter(None, [text]):
            clears = value == _CLEARS and not kind.endswith(("_tag", "_note"))
            found.append(_checked(org, Action(kind, None if clears else value)))
    if not found:
        raise Invalid("Choose at least one thing to change")
    return found


def _checked(org: int, action: Action) -> Action:
    try:
        return actions.check(org, [action])[0]
    except Invalid as refusal:
        raise Invalid(re.sub(r"^\S+", action.type, refusal.message), field=action.type) from None
