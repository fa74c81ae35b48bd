"""Posts on X, whose API bills for each one read: a user's, a hashtag's, or those with a phrase."""

import html
from datetime import UTC, datetime, timedelta

from chalicelib import clock
from chalicelib.items.content import Draft, Parent, Party, Video
from chalicelib.sources import config, linked
from chalicelib.sources.connectors import drafts, limits, values
from chalicelib.sources.connectors.base import Connector, SourceError
from chalicelib.sources.connectors.client import Fault, Params, ServiceError, bearer
from chalicelib.sources.connectors.paging import Ask, Listing, Page, Post
from chalicelib.sources.linked import Field, Provider
from chalicelib.text import markup
from chalicelib.text.loose import Missing, Node

PROVIDER = Provider("twitter", "X (Twitter)", (Field("bearer_token"),), daily_cap=1000)

_SITE = "https://x.com"
_FIELDS = {
    "tweet.fields": "created_at,lang,public_metrics,referenced_tweets,note_tweet,entities",
    "expansions": "author_id,attachments.media_keys",
    "media.fields": "url,preview_image_url,type,width,height,variants",
    "user.fields": "description,profile_image_url,public_metrics",
}
_SMALLEST_PAGE, _FIRST_PAGE, _LARGEST_PAGE = 10, 20, 100
# Search refuses a `since_id` that is over a week old.
_SEARCH_WINDOW = timedelta(days=6, hours=23)
_ID_EPOCH = datetime(2010, 11, 4, 1, 42, 54, 657000, tzinfo=UTC)


class _Posts(Listing):
    label = "X"
    provider = PROVIDER
    includes = Node()

    def headers(self) -> dict[str, str]:
        return bearer(self.credentials["bearer_token"])

    def fault(self, status: int, body: Node) -> Fault | None:
        if status == 402:
            message = "The linked X account has run out of credit (HTTP 402 Payment Required)"
            raise ServiceError(message, Fault.LIMIT)
        return super().fault(status, body)

    def posts(self, path: str, ask: Ask, params: Params) -> Page:
        assert self.account, "the provider is required"
        cap = self.account.daily_cap or 0
        left = cap - linked.used_today(self.account)
        if left < _SMALLEST_PAGE:
            message = f"Today's cap of {cap:,} paid posts from X is reached; it lifts at 00:00 UTC"
            raise SourceError(message, limits.next_midnight(clock.now(), UTC))
        size = min(left, _LARGEST_PAGE if ask.floor else _FIRST_PAGE)
        reply = self.get(
            f"{config.services().twitter_url}/2/{path}",
            {**_FIELDS, "max_results": size, "pagination_token": ask.token, **params},
        )
        if not reply["meta"] and not reply["data"]:
            raise Missing("data")
        self.includes, entries = reply["includes"], list(reply["data"])
        linked.count_use(self.account, len(entries))
        return Page(entries, reply["meta"]["next_token"].text)

    def post(self, entry: Node) -> Post:
        guid = entry["id"].required()
        user = self._included("users", "id", entry["author_id"])
        media = [
            self._included("media", "media_key", k) for k in entry["attachments"]["media_keys"]
        ]
        images = drafts.pictures(
            drafts.picture(one["url"] or one["preview_image_url"], one["width"], one["height"])
            for one in media
        )
        moving = next((one for one in media if one["type"].text in ("video", "animated_gif")), None)
        video = Video("twitter", guid, file_url=_best_file(moving)) if moving else None
        numbers = entry["public_metrics"]
        draft = Draft(
            type=drafts.type_of(images, video),
            guid=guid,
            url=_address(guid, user["username"].text),
            html=markup.from_text(_text(entry)),
            published_at=entry["created_at"].moment or _minted_at(guid),
            author=drafts.person(
                user["username"],
                drafts.link(f"{_SITE}/{{}}", user["username"].text),
                display_name=user["name"],
                account_id=entry["author_id"],
                about=user["description"].text,
                avatar=user["profile_image_url"],
                followers=user["public_metrics"]["followers_count"],
            ),
            origin=Party(self.label, url=_SITE),
            images=images,
            # "und", "qme" and "zxx" say that there is none.
            language=entry["lang"].text if len(entry["lang"].text) == 2 else None,
            parent=_parent(entry),
            counts=drafts.counts(
                likes=numbers["like_count"],
                shares=numbers["repost_count" if numbers["repost_count"].text else "retweet_count"],
                comments=numbers["reply_count"],
                views=numbers["impression_count"],
            ),
            video=video,
        )
        return Post(draft, draft.published_at)

    def search(self, ask: Ask, query: str) -> Page:
        floor = ask.floor
        since = floor.guid if floor and clock.now() - floor.at < _SEARCH_WINDOW else None
        params = {"query": f"{query} -is:retweet", "since_id": since or None}
        return self.posts("tweets/search/recent", ask, params)

    def _included(self, kind: str, key: str, wanted: Node) -> Node:
        return next((one for one in self.includes[kind] if one[key].text == wanted.text), Node())


class User(_Posts):
    def resolve(self) -> str:
        url = f"{config.services().twitter_url}/2/users/by/username/{self.value}"
        return self.get(url)["data"]["id"].required()

    def page(self, ask: Ask) -> Page:
        params = {"exclude": "replies,retweets", "since_id": (ask.floor and ask.floor.guid) or None}
        return self.posts(f"users/{ask.subject}/tweets", ask, params)


class Hashtag(_Posts):
    def page(self, ask: Ask) -> Page:
        return self.search(ask, f"#{ask.subject}")


class Mention(_Posts):
    def page(self, ask: Ask) -> Page:
        return self.search(ask, f'"{ask.subject}"')


def _address(guid: str, username: str = "") -> str | None:
    return drafts.link(f"{_SITE}/{{}}/status/{{}}", username or "i", guid)


def _text(entry: Node) -> str:
    """Whole where the post is a long one, and with its short links spelt out."""
    whole = entry["note_post"] or entry["note_tweet"] or entry
    text = html.unescape(whole["text"].text)
    for link in whole["entities"]["urls"]:
        if link["url"].url and link["expanded_url"].url:
            text = text.replace(link["url"].text, link["expanded_url"].text)
    return text


def _parent(entry: Node) -> Parent | None:
    references = entry["referenced_posts"] or entry["referenced_tweets"]
    ids = {one["type"].text: one["id"].text for one in references}
    guid = ids.get("replied_to") or ids.get("quoted")
    return Parent(guid, _address(guid)) if guid else None


def _best_file(media: Node) -> str | None:
    files = (one for one in media["variants"] if one["content_type"].text == "video/mp4")
    return max(files, key=lambda one: one["bit_rate"].number or 0, default=Node())["url"].url


def _minted_at(guid: str) -> datetime | None:
    """An id's upper bits count milliseconds."""
    if not (guid.isascii() and guid.isdigit() and len(guid) <= 19):
        return None
    return _ID_EPOCH + timedelta(milliseconds=int(guid) >> 22)


CONNECTORS = (
    Connector(
        "twitter_user",
        values.name("twitter_user", r"(?a)\w{1,15}", "a user name on X"),
        User.crawl,
        "X user",
        "A user name",
        title="X Posts from @{}",
        provider=PROVIDER,
    ),
    Connector(
        "twitter_hashtag",
        values.name("twitter_hashtag", values.TAG, "one hashtag"),
        Hashtag.crawl,
        "X hashtag",
        "A tag",
        title="X Posts tagged #{}",
        provider=PROVIDER,
    ),
    Connector(
        "twitter_mention",
        values.phrase,
        Mention.crawl,
        "X search",
        "A phrase",
        title="X Posts mentioning {}",
        provider=PROVIDER,
    ),
)
