import gzip
import json

from tests.support.feeds import entry, numbered, rss


def test_the_script_is_small_and_cacheable_at_both_addresses(site):
    script = site.get("/v1/topic/widget.js", {"token": "any", "count": 4, "ref": "x"}).expect()
    assert script.body == site.get("/widget.js").body
    assert len(gzip.compress(script.body)) < 10_000
    assert script.headers["Cache-Control"] == "public, max-age=60, s-maxage=60"


def test_a_topics_cards_can_be_cached_and_read_from_any_origin(site, cloud, web):
    cloud.configure(public_cache_seconds=300)
    token = site.topic(web.serve(rss(*numbered(3))))
    reply = site.get(f"/widget/topics/{token}", {"count": 2}).expect()
    assert [card["title"] for card in reply.json["cards"]] == ["Story 2", "Story 1"]
    assert reply.headers["Cache-Control"] == "public, max-age=300, s-maxage=300"
    assert reply.headers["Access-Control-Allow-Origin"] == "*"


def test_copies_are_suppressed_on_request(site, web):
    feeds = [web.serve(rss(entry("Same", guid=guid))) for guid in "ab"]
    path = f"/widget/topics/{site.topic(*feeds)}"
    assert len(site.get(path).json["cards"]) == 2
    assert len(site.get(path, {"suppress_duplicates": "true"}).json["cards"]) == 1


def test_the_widget_follows_its_own_add_on(site, web):
    token = site.topic(web.serve(rss("One")))
    site.manage("PATCH", f"topics/{token}", {"api_enabled": False}).expect()
    site.get(f"/widget/topics/{token}").expect()
    site.manage("PATCH", f"topics/{token}", {"widget_enabled": False}).expect()
    assert site.get(f"/widget/topics/{token}").expect(403).headers["Cache-Control"] == "no-store"
    assert site.get("/widget/topics/unknown").status == 404


def test_a_topics_cards_come_inside_the_script_as_data(site, web):
    token = site.topic(web.serve(rss("</script> one", "Two")))
    script = site.get("/widget.js", {"token": token, "count": 1}).expect().text
    included = script.partition("const included = ")[2].partition(";\n")[0]
    assert json.loads(included) == site.get(f"/widget/topics/{token}", {"count": 1}).json["cards"]
    assert "<" not in included
