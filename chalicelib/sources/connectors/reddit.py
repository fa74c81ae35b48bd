"""A subreddit's new submissions: from Reddit's API with an account, and else from its feed."""

import base64
from datetime import timedelta
from typing import Any

from chalicelib.items.content import Draft, Parent, Party, Video
from chalicelib.sources import config, linked
from chalicelib.sources.connectors import drafts, feed, values
from chalicelib.sources.connectors.base import Connector, Harvest
from chalicelib.sources.connectors.paging import Ask, Listing, Page, Post
from chalicelib.sources.linked import Field, Provider
from chalicelib.sources.models import Source
from chalicelib.text import markup, urls
from chalicelib.text.loose import Node

PROVIDER = Provider(
    "reddit", "Reddit", (Field("client_id", secret=False), Field("client_secret")), required=False
)

_SITE = "https://www.reddit.com"
_CLOSING = "Reddit is closing its feeds, so link a Reddit account"
_ADVICE = {
    403: f"The subreddit is private, or its feed is closed. {_CLOSING}",
    404: f"There is no such subreddit, or its feed is closed. {_CLOSING}",
    410: _CLOSING,
}


class Subreddit(Listing):
    label = PROVIDER.label
    provider = PROVIDER
    login_lasts = timedelta(hours=23)

    def log_in(self) -> str:
        pair = f"{self.credentials['client_id']}:{self.credentials['client_secret']}"
        headers = {
            "Authorization": f"Basic {base64.b64encode(pair.encode()).decode()}",
            "Content-Type": "application/x-www-form-urlencoded",
        }
        url = f"{config.services().reddit_url}/api/v1/access_token"
        granted = self.send("POST", url, headers, b"grant_type=client_credentials")
        return granted["access_token"].required()

    def page(self, ask: Ask) -> Page:
        url = f"{config.services().reddit_api_url}/r/{ask.subject}/new"
        listing = self.get(url, {"limit": 100, "raw_json": 1, "after": ask.token})["data"]
        return Page(listing["children"].elements(), listing["after"].text)

    def post(self, entry: Node) -> Post:
        data = entry["data"]
        # An unknown subreddit redirects to a list of subreddits, which have no permalink.
        thread = urls.absolute(data["permalink"].required(), _SITE)
        preview = data["preview"]["images"][0]["source"]
        file_url = data["media"]["reddit_video"]["fallback_url"].url
        is_photo = data["post_hint"].text == "image"
        original = data["crosspost_parent"].text
        draft = Draft(
            type="video" if file_url else "photo" if is_photo else "article",
            guid=data["name"].required(),
            url=thread if data["is_self"] else urls.absolute(data["url"].text, _SITE) or thread,
            title=drafts.title(data["title"]),
            html=data["selftext_html"].text or markup.from_text(data["selftext"].text),
            base=thread,
            published_at=data["created_utc"].moment,
            author=drafts.person(
                data["author"], drafts.link(f"{_SITE}/user/{{}}", data["author"].text)
            ),
            origin=Party(f"r/{self.value}", url=f"{_SITE}/r/{self.value}"),
            images=drafts.pictures(
                [drafts.picture(preview["url"], preview["width"], preview["height"])]
            ),
            thumbnail=drafts.picture(data["thumbnail"]),
            categories=tuple(filter(None, [drafts.name(data["link_flair_text"])])),
            comments_url=thread,
            parent=Parent(original, drafts.link(f"{_SITE}/comments/{{}}", original[3:]))
            if original
            else None,
            counts=drafts.counts(
                likes=data["score"], shares=data["num_crossposts"], comments=data["num_comments"]
            ),
            video=Video("reddit", file_url=file_url) if file_url else None,
        )
        return Post(draft, draft.published_at)


def crawl(source: Source, last: Any) -> Harvest:
    if linked.get(source.org, PROVIDER):
        return Subreddit.crawl(source, last)
    cursor = feed.cursor_of(last)
    url = f"{config.services().reddit_url}/r/{source.value}/new/.rss?limit=100"
    return feed.digest(feed.request_service(url, cursor), cursor, _ADVICE).harvest()


CONNECTORS = (
    Connector(
        "subreddit",
        values.name("subreddit", r"(?a)\w{2,21}", "the name of a subreddit", prefix="/?r/"),
        crawl,
        "Subreddit",
        "The name of a subreddit",
        title="r/{}",
        provider=PROVIDER,
    ),
)
