"""Serves the sample stories as pages with pictures, and as one feed in each format."""

import threading
from datetime import datetime, timedelta
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from chalicelib import clock
from chalicelib.gateway import syndication
from chalicelib.gateway.replies import Reply
from chalicelib.local.demo import pictures
from chalicelib.local.demo.stories import SITES, STORIES, Story

FEEDS = {"courier": syndication.rss, "grid": syndication.rss, "allotment": syndication.json_feed}


def start(port: int) -> str:
    """Returns the site's address: on `port` if that is free, or else on any."""
    replies: dict[str, Reply] = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            reply = replies.get(self.path) or _picture(self.path)
            self.send_response(reply.status)
            self.send_header("Content-Type", reply.content_type)
            self.send_header("Content-Length", str(len(reply.body)))
            self.end_headers()
            self.wfile.write(reply.body)

        def log_message(self, format: str, *args: object) -> None:
            """The demo's own traffic would only be noise."""

    try:
        server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
    except OSError:
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    root = f"http://127.0.0.1:{server.server_port}"
    replies.update(_replies(root, clock.now()))
    threading.Thread(target=server.serve_forever, name="demo-site", daemon=True).start()
    return root


def _replies(root: str, now: datetime) -> dict[str, Reply]:
    replies = {f"/{story.site}/{story.slug}": _page(story) for story in STORIES}
    for site, name in SITES.items():
        entries = [_entry(story, root, now) for story in STORIES if story.site == site]
        feed = syndication.Feed(name, "", f"{root}/{site}", f"{root}/{site}/feed", entries)
        replies[f"/{site}/feed"] = FEEDS[site](feed)
    return replies


def _entry(story: Story, root: str, now: datetime) -> syndication.Entry:
    return syndication.Entry(
        id=f"{story.site}-{story.slug}",
        title=story.title,
        url=f"{root}/{story.site}/{story.slug}",
        published_at=now - timedelta(hours=story.hours_old),
        summary=story.text,
        html=f"<p>{escape(story.text)}</p>",
        image=f"{root}/pictures/{story.slug}.png" if story.slug in pictures.SCENES else None,
    )


def _page(story: Story) -> Reply:
    title = escape(story.title)
    paragraphs = "".join(f"<p>{escape(text)}</p>" for text in (story.text, story.more) if text)
    page = (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
        f"<article><h1>{title}</h1>{paragraphs}</article></html>"
    )
    return Reply(page.encode(), "text/html; charset=utf-8")


def _picture(path: str) -> Reply:
    scene = path.removeprefix("/pictures/").removesuffix(".png")
    if scene not in pictures.SCENES:
        return Reply(b"Not found", status=404)
    return Reply(pictures.draw(scene), "image/png")
