"""Mastodon statuses, an account's or a hashtag's, from the instance that the value names."""

import re
from urllib.parse import quote

from chalicelib.errors import Invalid
from chalicelib.items.content import Draft, Parent, Party, Video
from chalicelib.sources import config
from chalicelib.sources.connectors import drafts, values
from chalicelib.sources.connectors.base import Connector
from chalicelib.sources.connectors.client import Params, bearer
from chalicelib.sources.connectors.paging import Ask, Listing, Page, Post
from chalicelib.sources.linked import Field, Provider
from chalicelib.sources.models import Source
from chalicelib.text import markup
from chalicelib.text.loose import Node

_HOST = r"[A-Za-z0-9][A-Za-z0-9.-]{0,200}(:[0-9]{1,5})?"


def _check_instance(value: str) -> str:
    host = value.lower().removeprefix("https://").removesuffix("/")
    if re.fullmatch(_HOST, host):
        return host
    raise Invalid("instance must be a host name, such as mastodon.social", field="instance")


PROVIDER = Provider(
    "mastodon",
    "Mastodon",
    (Field("instance", False, _check_instance), Field("access_token")),
    required=False,
)


class _Statuses(Listing):
    label = PROVIDER.label
    provider = PROVIDER

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.name, _, instance = source.value.partition("@")
        self.instance = instance.lower() or config.services().mastodon_instance
        # A token is for its own instance, and no other may see it.
        if self.credentials.get("instance") != self.instance:
            self.account, self.credentials = None, {}

    def headers(self) -> dict[str, str]:
        return bearer(self.credentials["access_token"]) if self.account else {}

    def call(self, path: str, params: Params) -> Node:
        root = config.services().mastodon_url.replace("{instance}", self.instance)
        return self.get(f"{root}/api/v1/{path}", params)

    def statuses(self, path: str, ask: Ask, **params: str) -> Page:
        found = self.call(path, {"limit": 40, "max_id": ask.token, **params}).elements()
        return Page(found, found[-1]["id"].text if found else None)

    def post(self, entry: Node) -> Post:
        account, media = entry["account"], list(entry["media_attachments"])
        images = drafts.pictures(
            drafts.picture(one["url" if one["type"].text == "image" else "preview_url"])
            for one in media
        )
        moving = next((one for one in media if one["type"].text in ("video", "gifv")), None)
        video = Video("mastodon", file_url=moving["url"].url) if moving else None
        answered = entry["in_reply_to_id"].text
        draft = Draft(
            type=drafts.type_of(images, video),
            guid=entry["id"].required(),
            url=entry["url"].url or entry["uri"].url,
            title=drafts.title(entry["spoiler_text"]),
            html=entry["content"].text,
            published_at=entry["created_at"].moment,
            author=drafts.person(
                account["acct"],
                account["url"].url,
                display_name=account["display_name"],
                account_id=account["id"],
                about=markup.clean(account["note"].text).text,
                avatar=account["avatar"],
                followers=account["followers_count"],
            ),
            origin=Party(self.label, url=f"https://{self.instance}"),
            images=images,
            categories=tuple(filter(None, (drafts.name(tag["name"]) for tag in entry["tags"]))),
            language=drafts.language(entry["language"]),
            parent=Parent(
                answered, drafts.link(f"https://{self.instance}/web/statuses/{{}}", answered)
            )
            if answered
            else None,
            counts=drafts.counts(
                likes=entry["favourites_count"],
                shares=entry["reblogs_count"],
                comments=entry["replies_count"],
            ),
            video=video,
        )
        # A token also sees what was meant for followers only, and topics are public.
        is_public = entry["visibility"].text not in ("private", "direct")
        return Post(draft, draft.published_at, wanted=is_public and not entry["reblog"])


class User(_Statuses):
    def resolve(self) -> str:
        return self.call("accounts/lookup", {"acct": self.name})["id"].required()

    def page(self, ask: Ask) -> Page:
        path = f"accounts/{quote(ask.subject)}/statuses"
        return self.statuses(path, ask, exclude_replies="true", exclude_reblogs="true")


class Hashtag(_Statuses):
    def page(self, ask: Ask) -> Page:
        return self.statuses(f"timelines/tag/{quote(self.name)}", ask)


CONNECTORS = (
    Connector(
        "mastodon_user",
        values.name("mastodon_user", rf"[\w.-]{{1,64}}(@{_HOST})?", "an account, as name@instance"),
        User.crawl,
        "Mastodon account",
        "An account, as name@instance",
        title="Mastodon Posts from @{}",
        provider=PROVIDER,
    ),
    Connector(
        "mastodon_hashtag",
        values.name("mastodon_hashtag", rf"{values.TAG}(@{_HOST})?", "a tag, or tag@instance"),
        Hashtag.crawl,
        "Mastodon hashtag",
        "A tag, or tag@instance",
        title="Mastodon Posts tagged #{}",
        provider=PROVIDER,
    ),
)
