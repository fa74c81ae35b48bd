"""An article's own pages. They show the snippet; the full text stays with its publisher."""

from typing import Any

from chalicelib.curation import display, links, listing, sites, videos
from chalicelib.curation.models import Article
from chalicelib.gateway import caching, replies
from chalicelib.gateway.replies import Reply
from chalicelib.gateway.request import Request
from chalicelib.gateway.routes import Access
from chalicelib.web import rendering, stories
from chalicelib.web.dialect import page_routes

routes = page_routes(__name__)

_POLICY = {"frame-src": " ".join(videos.ORIGINS), "media-src": "https: http:"}
_RELATED = 3


@routes.on("GET", "/articles/{article_id}", Access.OPEN)
@routes.on("GET", "/articles/{article_id}/{slug}", Access.OPEN)
def article_page(request: Request, article_id: int, slug: str | None) -> Reply:
    article = listing.published(request.organization.org, article_id)
    return _page(
        request,
        "article.html",
        article,
        players=[videos.player_url(video) for video in article.videos],
        related=stories.of_articles(request, listing.related(article, _RELATED)),
    )


@routes.on("GET", "/articles/share/{article_id}", Access.OPEN)
def share_page(request: Request, article_id: int) -> Reply:
    """Links that were shared while the share bar was on still lead to the article."""
    article = listing.published(request.organization.org, article_id)
    if not sites.get(article.org).share_bar:
        return caching.shared(replies.redirect(rendering.root(request) + links.article(article)))
    return _page(request, "share.html", article)


def _page(request: Request, template: str, article: Article, **values: Any) -> Reply:
    thumbnail = links.thumbnail(article)
    page = rendering.page(
        request,
        template,
        policy=_POLICY,
        article=article,
        shown=display.resolve(article.org, [article])[0],
        title=article.title,
        description=article.summary,
        canonical=links.article(article),
        kind="article",
        image=request.base_url + thumbnail if thumbnail else article.image,
        thumbnail=thumbnail,
        **values,
    )
    return caching.shared(page)
