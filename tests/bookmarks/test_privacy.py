import pytest

from chalicelib.sources import polling
from tests.support.bookie import Bookie

URL = "http://secret.test/plans"


def everything_seen_by(viewer, hash_id):
    """Every reply that could tell of Ann's bookmarks."""
    api = """
        bmarks bmarks/popular bmarks/hush bmarks/search/secret tags/complete stats/bookmarks
        stats/users ann/bmarks ann/bmarks/popular ann/bmarks/hush ann/bmarks/search/secret
        ann/tags/complete a/readable a/readable/todo a/readable/statuses a/stats/bmarks
    """.split()
    paths = [
        *(f"/api/v1/{path}" for path in api),
        *(f"/api/v1/ann/bmark/{hash_id}", f"/bmark/readable/{hash_id}"),
        *(f"/redirect/{hash_id}", f"/ann/redirect/{hash_id}"),
        *("/ann/delapi/posts/get", "/delapi/posts/get", "/ann/delapi/tags/complete"),
        "/v1/posts/suggest",
    ]
    query = {"url": URL, "with_content": 1, "last_bmark": 1, "api_key": viewer.client.api_key or ""}
    replies = {path: viewer.client.get(path, query) for path in paths}
    return {path: (reply.status, reply.text) for path, reply in replies.items()}


def test_a_private_bookmark_changes_nothing_that_anyone_else_sees(admin, ann, outsider):
    viewers = [admin, admin.anonymous, Bookie(outsider)]
    hash_id = (first := ann.save(URL))["hash_id"]
    ann.delete(first)
    before = [everything_seen_by(viewer, hash_id) for viewer in viewers]

    ann.save(URL, description="Secret", tags="hush", content="<p>secret</p>", is_private="true")
    ann.save(f"{URL}/unfetched", is_private="true")
    ann.client.get(f"/ann/redirect/{hash_id}", {"api_key": ann.client.api_key}).expect(302)
    admin.call("DELETE", f"a/bmark/ann/{hash_id}").expect(404)

    assert [everything_seen_by(viewer, hash_id) for viewer in viewers] == before
    assert admin.save(URL)["total_clicks"] == 0
    assert 'others="0"' in admin.client.get("/admin/delapi/posts/get", {"url": URL}).text
    own = everything_seen_by(ann, hash_id)
    for path in ("/api/v1/ann/bmarks/search/secret", f"/bmark/readable/{hash_id}"):
        assert "Secret" in own[path][1]
    assert "hush" in own["/api/v1/ann/tags/complete"][1]
    assert "Secret" not in own["/api/v1/bmarks"][1]


def follow(site, value):
    sources = [{"service": "bookmarks", "value": value}]
    return site.topic(name=value, sources=sources)


def test_a_topic_follows_a_users_or_a_tags_public_bookmarks(admin, ann, site, cloud):
    ann.save("http://a.test/1", description="First", extended="a <b> c", tags="ai", dt="2020-01-01")
    ann.save("http://a.test/2", description="Private", tags="ai", is_private=True)
    by_user, by_tag = follow(site, "Ann"), follow(site, "#AI")
    assert [source["value"] for source in site.sources(by_tag)] == ["tag:ai"]
    later = admin.save("http://me:pw@a.test/3", description="Later", tags="ai")
    cloud.work()
    assert site.titles(by_user) == ["First"]
    assert site.titles(by_tag) == ["Later", "First"]
    assert site.titles(by_user, query="ai") == ["First"]
    assert "pw@" not in str(site.results(by_tag))

    admin.change(later, description="Renamed")
    cloud.work()
    assert site.titles(by_tag) == ["Renamed", "First"]


@pytest.mark.parametrize("leave", ["private", "deleted", "retagged", "tag deleted"])
def test_a_bookmark_leaves_a_topic_with_the_very_request_that_changes_it(ann, site, cloud, leave):
    bmark = ann.save("http://a.test/", description="Plans", tags="ai")
    token = follow(site, "tag:ai")
    assert site.titles(token) == ["Plans"]
    {
        "private": lambda: ann.change(bmark, is_private=True),
        "deleted": lambda: ann.delete(bmark),
        "retagged": lambda: ann.change(bmark, tags="other"),
        "tag deleted": lambda: ann.client.authorized("GET", "/v1/tags/delete", {"tag": "ai"}),
    }[leave]()
    assert site.titles(token) == []
    ann.save("http://a.test/", description="Plans", tags="ai", is_private=False)
    cloud.work()
    assert site.titles(token) == ["Plans"]


def test_more_leaves_a_topic_than_one_crawl_or_transaction_holds(make_server):
    site = make_server(fetch_bookmarks=False).start()
    owner, tags = Bookie(site), [f"t{number}" for number in range(52)]
    bmark = owner.save("http://a.test/", description="Plans", tags=tags)
    token = site.topic(sources=[{"service": "bookmarks", "value": f"#{tag}"} for tag in tags])
    assert site.titles(token)
    assert owner.change(bmark, is_private=True)["is_private"]
    assert site.titles(token) == []

    owner.imports("url,tags\n" + "".join(f"http://a.test/{n},t0\n" for n in range(410)))
    site.wait(lambda: site.results(token, skip=409))
    site.authorized("GET", "/v1/tags/rename", {"old": "t0", "new": "other"}).expect()
    site.wait(lambda: not site.results(token))


def test_a_bookmark_that_turns_private_during_a_crawl_is_taken_back(ann, site, cloud, monkeypatch):
    token, ingest = follow(site, "user:ann"), polling.ingest
    bmark = ann.save("http://a.test/", description="Plans")

    def turn_private_first(*arguments):
        ann.change(bmark, is_private=True)
        return ingest(*arguments)

    monkeypatch.setattr(polling, "ingest", turn_private_first)
    cloud.work()
    assert ann.again(bmark)["is_private"]
    assert site.titles(token) == []


def test_a_source_names_what_is_wrong_with_its_value(site):
    for value, cause in (("nobody", "no user called nobody"), ("tag:a b", "user:NAME or tag:NAME")):
        sources = [{"service": "bookmarks", "value": value}]
        assert cause in site.backstitch("POST", "topics", name="T", sources=sources).text
