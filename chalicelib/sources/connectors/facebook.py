"""A Facebook page's posts. The API shows no personal profile."""

from urllib.parse import quote

from chalicelib.items.content import Draft, Parent, Party, Video
from chalicelib.sources.connectors import drafts, graph, values
from chalicelib.sources.connectors.base import Connector
from chalicelib.sources.connectors.paging import Ask, Page, Post
from chalicelib.sources.linked import Field, Provider
from chalicelib.text import markup
from chalicelib.text.loose import Node

PROVIDER = Provider("facebook", "Facebook", (Field("access_token"),))

_SITE = "https://www.facebook.com"
_FIELDS = (
    "id,message,created_time,permalink_url,full_picture,from,parent_id,shares,"
    "attachments{media_type,media,title,unshimmed_url},"
    "comments.summary(true).limit(0),reactions.summary(true).limit(0)"
)


class Posts(graph.Graph):
    label = PROVIDER.label
    provider = PROVIDER

    def page(self, ask: Ask) -> Page:
        path = f"{quote(ask.subject)}/posts"
        return graph.page_of(self.call(path, fields=_FIELDS, limit=50, after=ask.token))

    def post(self, entry: Node) -> Post:
        url, attached = entry["permalink_url"].url, entry["attachments"]["data"][0]
        kind, picture = attached["media_type"].text, drafts.picture(entry["full_picture"])
        shared = attached["unshimmed_url"].url if kind == "link" else None
        images = drafts.pictures([None if shared else picture])
        video = None
        if kind == "video" and url:
            player = drafts.link(f"{_SITE}/plugins/video.php?href={{}}", url)
            video = Video("facebook", embed_url=player, file_url=attached["media"]["source"].url)
        original = entry["parent_id"].text
        draft = Draft(
            type=drafts.type_of(images, video),
            guid=entry["id"].required(),
            url=url,
            html=drafts.with_link(
                markup.from_text(entry["message"].text), shared, attached["title"].text
            ),
            published_at=entry["created_time"].moment,
            author=drafts.person(
                Node(self.value),
                drafts.link(f"{_SITE}/{{}}", self.value),
                display_name=entry["from"]["name"],
                account_id=entry["from"]["id"],
            ),
            origin=Party(self.label, url=_SITE),
            images=images,
            thumbnail=picture,
            comments_url=url,
            parent=Parent(original, drafts.link(f"{_SITE}/{{}}", original)) if original else None,
            counts=drafts.counts(
                likes=entry["reactions"]["summary"]["total_count"],
                shares=entry["shares"]["count"],
                comments=entry["comments"]["summary"]["total_count"],
            ),
            video=video,
        )
        return Post(draft, draft.published_at)


CONNECTORS = (
    Connector(
        "facebook_user",
        values.name("facebook_user", r"[\w.-]{1,100}", "a Facebook page's name or id"),
        Posts.crawl,
        "Facebook page",
        "A page's name or id",
        title="Facebook Posts from {}",
        provider=PROVIDER,
    ),
)
