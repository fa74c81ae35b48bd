"""An editor's everyday calls, and the pages and pictures that articles are made from."""

import io

from PIL import Image

from tests.support.web import Page

PROSE = (
    "The harbour board met on Tuesday to settle the winter timetable for the estuary crossing. "
    "Members heard that passenger numbers have doubled since the quay was rebuilt in the spring. "
    "A second boat will be chartered for the busiest weeks, and fares stay where they are. "
)


def approve(site, url=None, **fields):
    """Returns the article as the management API shows it. Its enrichment is only queued."""
    return site.manage("POST", "articles", {"url": url, **fields}).expect(201).json


def blog(site, title, body="Some words.", **fields):
    return approve(site, blog=True, title=title, body=body, **fields)


def category(site, title, group_id=None):
    if group_id is None:
        group = site.manage("POST", "category-groups", {"title": f"All {title}"})
        group_id = group.expect(201).json["id"]
    return (
        site.manage("POST", "categories", {"title": title, "group_id": group_id}).expect(201).json
    )


def entity(site, name, **fields):
    return site.manage("POST", "entities", {"name": name, **fields}).expect(201).json


def articles(site, **query):
    return site.get("/api/v1/articles", query).expect().json["articles"]


def titles(site, **query):
    return [article["title"] for article in articles(site, **query)]


def article(site, article_id):
    return site.get(f"/api/v1/articles/{article_id}").expect().json["article"]


def html_page(body, head=""):
    """For `web.serve`."""
    page = f"<!doctype html><html><head>{head}</head><body>{body}</body></html>"
    return lambda _: Page(page, headers={"Content-Type": "text/html; charset=utf-8"})


def picture(size=(1600, 1000), kind="PNG", mode="RGB", **options):
    output = io.BytesIO()
    Image.new(mode, size).save(output, kind, **options)
    return output.getvalue()
