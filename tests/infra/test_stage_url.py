import re
from urllib.parse import urljoin, urlsplit

import pytest
from selectolax.lexbor import LexborHTMLParser
from werkzeug.test import EnvironBuilder

import app
from chalicelib.local import events
from tests.stored import releases
from tests.support.client import Client, Reply
from tests.support.dashboard import Visitor

HOST = "https://restapi.execute-api.us-east-1.amazonaws.com"
STAGE = f"{HOST}/live"
RELEASE = releases.FOLDERS[-1]


class Gateway:
    """A backend for `Client`. API Gateway leaves the stage in the context's path only."""

    base_url = HOST

    def send(self, method, target, headers, body):
        assert re.match(r"/live\b", target), f"{target} is outside the stage"
        inner = target.removeprefix("/live") or "/"
        request = EnvironBuilder(inner, HOST, method=method, headers=headers, data=body)
        event = events.from_request(request.get_request(), 10_000)
        event["requestContext"]["path"] = urlsplit(target).path
        reply = events.to_response(app.app(event, events.Context(events.API_SECONDS)))
        return Reply(reply.status_code, reply.headers, reply.data)


@pytest.fixture(params=[STAGE, "https://news.example.org"], ids=["bare", "beside a domain"])
def admin(cloud, tmp_path, request):
    releases.load(cloud, RELEASE, tmp_path)
    cloud.configure(base_url=request.param)
    return Client(Gateway(), username="admin", password=releases.expected(RELEASE)["password"])


def links(reply):
    yield from reply.headers.getlist("Location")
    kind = reply.headers.get("Content-Type", "")
    if "html" in kind:
        for node in LexborHTMLParser(reply.body).css("[href], [src], form[method=get]"):
            yield from filter(None, map(node.attributes.get, ("href", "src", "action")))
    elif "css" in kind:
        yield from re.findall(r"""url\(["']?([^"')]+)""", reply.text)
    elif "xml" in kind or "json" in kind:
        yield from re.findall(r"""https://restapi[^"'<>\s\\]+""", reply.text)


def crawl(get, *starts):
    """Follows the links on our host, one of each shape, and returns those shapes."""
    waiting, seen = [STAGE + path for path in starts], set()
    while waiting:
        address = waiting.pop()
        if (shape := re.sub(r"[0-9a-f]{32}|[0-9]+", "N", urlsplit(address).path)) not in seen:
            seen.add(shape)
            reply = get(address)
            assert reply.status < 400, address
            found = (urljoin(address, link).partition("#")[0] for link in links(reply))
            waiting += [one for one in found if one.startswith(f"{HOST}/")]
    return " ".join(seen)


def test_every_link_stays_under_the_stage_and_leads_somewhere(admin):
    starts = ("/", "/sitemap.xml", "/newsletters", "/newsletters/archive/1", "/api/v1/articles")
    public = crawl(admin.get, *starts)
    for part in ("/articles/", "/category/", "/pictures/", "/static/", "/newsletters/issues/"):
        assert part in public

    visitor = Visitor(admin, "/live")
    visitor.sign_in()
    dashboard = crawl(lambda address: visitor.send("GET", address).reply, "/app")
    assert "/live/app/topics" in dashboard
