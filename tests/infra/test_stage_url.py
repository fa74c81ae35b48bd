import re
from urllib.parse import urljoin, urlsplit

import pytest
from selectolax.lexbor import LexborHTMLParser
from werkzeug.test import EnvironBuilder

import app
from chalicelib.local import events
from tests.stored import releases

STAGE = "https://restapi.execute-api.us-east-1.amazonaws.com/live"


def links(reply):
    yield from reply.headers.getlist("Location")
    kind = reply.headers.get("Content-Type", "")
    if "html" in kind:
        for node in LexborHTMLParser(reply.data).css("[href], [src], [action]"):
            yield from filter(None, map(node.attributes.get, ("href", "src", "action")))
    elif "css" in kind:
        yield from re.findall(r"""url\(["']?([^"')]+)""", reply.data.decode())
    elif "xml" in kind or "json" in kind:
        yield from re.findall(r"""https://restapi[^"'<>\s\\]+""", reply.data.decode())


def get(address):
    """As API Gateway passes it on: the stage is in the context's path only."""
    target = address.removeprefix(STAGE) or "/"
    event = events.from_request(EnvironBuilder(target, STAGE[: -len("/live")]).get_request(), 0)
    event["requestContext"]["path"] = urlsplit(address).path
    return events.to_response(app.app(event, events.Context(events.API_SECONDS)))


@pytest.mark.parametrize("base_url", [STAGE, "https://news.example.org"])
def test_every_link_stays_under_the_stage_and_leads_somewhere(cloud, tmp_path, base_url):
    releases.load(cloud, releases.FOLDERS[-1], tmp_path)
    cloud.configure(base_url=base_url)
    starts = ("/", "/sitemap.xml", "/newsletters", "/newsletters/archive/1", "/api/v1/articles")
    waiting, seen = [STAGE + path for path in starts], set()
    while waiting:
        if (address := waiting.pop()) in seen:
            continue
        seen.add(address)
        assert f"{address}/".startswith(f"{STAGE}/")
        reply = get(address)
        assert reply.status_code < 400, address
        found = (urljoin(address, link).partition("#")[0] for link in links(reply))
        waiting += [one for one in found if urlsplit(one).netloc == urlsplit(STAGE).netloc]
    for part in ("/articles/", "/category/", "/pictures/", "/static/", "/newsletters/issues/"):
        assert any(part in address for address in seen), part
