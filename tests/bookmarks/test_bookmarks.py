import json
import re

import pytest

from tests.support.bookie import Bookie

HASH = "c5c21717c99797"
NOT_AUTHORIZED = {"error": "Not authorized for request."}


def test_a_bookmark_is_saved_read_changed_and_deleted_under_both_spellings(admin):
    for prefix in ("admin/bmark", "bmark/admin"):
        form = {"url": "http://bmark.us", "description": "Bookie", "tags": "Bookmarks bookmarks"}
        key = {"api_key": admin.client.api_key}
        saved = admin.client.post(f"/api/v1/{prefix}", key, form=form).expect().json
        assert saved["location"] == f"http://gleanery.test/bmark/readable/{HASH}"
        bmark = saved["bmark"]
        assert re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", bmark["stored"])
        assert bmark == bmark | {
            "hash_id": HASH,
            "url": "http://bmark.us",
            "username": "admin",
            "description": "Bookie",
            "extended": "",
            "tag_str": "bookmarks",
            "inserted_by": "unknown_api",
            "updated": "",
            "clicks": 0,
            "is_private": False,
        }
        assert admin.anonymous.read(f"{prefix}/{HASH}") == {"bmark": bmark}

        changed = admin.call("POST", f"{prefix}/{HASH}", {"extended": "Notes"}).expect().json
        assert changed["bmark"]["updated"]
        assert changed["bmark"] | {"updated": ""} == bmark | {"extended": "Notes"}

        assert admin.call("DELETE", f"{prefix}/{HASH}").expect().json == {"message": "done"}
        missing = admin.call("GET", f"{prefix}/{HASH}").expect(404).json
        assert missing == {"error": f"Bookmark for hash id {HASH} not found"}
        for method in ("POST", "DELETE"):
            gone = admin.call(method, f"{prefix}/{HASH}").expect(404).json
            assert gone == {"error": f"Bookmark with hash id {HASH} not found."}


def test_saving_an_address_again_updates_its_bookmark(admin):
    first = admin.save("http://a.test/", description="A", extended="Notes", is_private=True)
    second = admin.save("http://a.test/", extended="", dt="2011-06-20T11:42:47Z")
    assert (second["bid"], second["description"], second["extended"]) == (first["bid"], "A", "")
    assert (second["is_private"], second["stored"]) == (True, "2011-06-20 11:42:47")
    assert admin.read("admin/bmarks")["total"] == 1


def test_tag_commands_change_toread_and_keep_the_other_tags(admin):
    bmark = admin.save("http://a.test/", tags="Python, web !toread")
    assert bmark["tag_str"] == "python web toread"
    assert admin.change(bmark, tags="!read")["tag_str"] == "python web"
    assert admin.change(bmark, tags="")["tag_str"] == "python web"
    assert admin.change(bmark, tags="!toread")["tag_str"] == "python web toread"
    assert admin.change(bmark, tags=["web"])["tags"] == [bmark["tags"][1]]


def test_only_the_owners_key_writes(admin, ann, outsider):
    bmark = ann.save("http://a.test/", description="Ann's")
    path, body = f"ann/bmark/{bmark['hash_id']}", {"url": "http://a.test/", "description": "x"}
    for caller in (admin, admin.anonymous, Bookie(outsider)):
        for method, target in (("POST", "ann/bmark"), ("POST", path), ("DELETE", path)):
            assert caller.call(method, target, body).expect(403).json == NOT_AUTHORIZED
        for target in ("ann/bmarks/export", "ann/extension/sync", "ann/ping"):
            assert caller.call("GET", target).expect(403).json == NOT_AUTHORIZED
    assert ann.call("GET", path, api_key="000").expect(403).json == NOT_AUTHORIZED
    assert ann.again(bmark) == bmark
    assert Bookie(outsider).read("bmarks")["bmarks"] == []


def test_an_extension_may_send_its_key_in_a_json_body(admin):
    body = {"api_key": admin.client.api_key, "url": "http://a.test/", "inserted_by": "chrome_ext"}
    reply = admin.anonymous.call("POST", "admin/bmark", body).expect()
    assert reply.json["bmark"]["inserted_by"] == "chrome_ext"
    assert reply.headers["Access-Control-Allow-Origin"] == "*"
    assert reply.headers["Access-Control-Allow-Headers"] == "X-Requested-With"
    assert admin.read("admin/extension/sync") == {"hash_list": [reply.json["bmark"]["hash_id"]]}
    assert admin.read("admin/ping") == {"success": True, "message": "Looks good"}
    assert admin.read("ping") == {"success": False, "message": "Missing username in your api url."}


def test_bad_input_is_refused_with_its_cause_and_stores_nothing(admin):
    cases = [
        ({"url": ""}, "Bad Request: No url provided"),
        ({"url": "javascript:alert(1)"}, "http or https"),
        ({"url": "ftp://a.test/"}, "http or https"),
        ({"url": "http://"}, "http or https"),
        ({"url": "http://a.test/\r\nSet-Cookie: a=b"}, "http or https"),
        ({"url": "http://a.test/" + "x" * 5000}, "at most 4,096"),
        ({"url": ["http://a.test/"]}, "Invalid url"),
        ({"description": "x" * 2001}, "at most 2,000"),
        ({"extended": "x" * 70_000}, "at most 65,536"),
        ({"tags": " ".join(map(str, range(101)))}, "at most 100"),
        ({"tags": "x" * 256}, "at most 255"),
        ({"is_private": "perhaps"}, "Invalid is_private"),
        ({"dt": "yesterday"}, "Invalid dt"),
        ({"callback": "alert(1)"}, "Invalid callback"),
    ]
    for fields, cause in cases:
        reply = admin.call("POST", "admin/bmark", {"url": "http://a.test/", **fields})
        assert cause in reply.expect(400).json["error"]
    assert "not valid JSON" in admin.client.post("/api/v1/admin/bmark", data="{").json["error"]
    for query in ({"count": "many"}, {"page": -1}, {"page": 10**30}, {"with_content": "?"}):
        assert "Invalid" in admin.call("GET", "bmarks", **query).expect(400).json["error"]
    assert "nobody" in admin.call("GET", "nobody/bmarks").expect(404).json["error"]
    assert admin.exported() == []


def test_a_callback_wraps_replies_and_errors(admin):
    admin.save("http://bmark.us", description="</script>")
    paths = ["bmarks", f"admin/bmark/{HASH}", "admin/bmark/0", "admin/account", "a/users/list"]
    for path in [*paths, "admin/bmarks/search/x", "tags/complete", "ping"]:
        plain, wrapped = admin.call("GET", path), admin.call("GET", path, callback="a.b")
        assert wrapped.headers["Content-Type"].startswith("application/javascript")
        assert "<" not in wrapped.text
        assert json.loads(re.fullmatch(r"a\.b\((.*)\);", wrapped.text)[1]) == plain.json


def test_the_last_bookmark_of_the_past_day_comes_with_a_miss_too(admin, cloud):
    bmark = admin.save("http://a.test/", tags="hint")
    assert admin.call("GET", f"admin/bmark/{HASH}", last_bmark=1).expect(404).json["last"] == bmark
    path = f"admin/bmark/{bmark['hash_id']}"
    assert admin.read(path, last_bmark="true")["last"] == bmark
    cloud.advance(hours=25)
    assert "last" not in admin.read(path, last_bmark="true")


def test_lists_are_paged_from_the_newest_and_filtered_by_all_tags(admin, ann):
    for day, tags in enumerate(["a", "a b", "a b c++"], 1):
        admin.save(f"http://a.test/{day}", description=str(day), tags=tags, dt=f"2020-01-0{day}")
    ann.save("http://a.test/0", description="0", tags="b", dt="2019-01-01")
    page = admin.read("admin/bmarks", count=2, page=1)
    assert page == page | {"count": 1, "page": 1, "max_count": 10, "tag_filter": None, "total": 3}
    assert admin.titles("bmarks") == ["3", "2", "1", "0"]
    assert admin.titles("bmarks/B") == ["3", "2", "0"]
    assert (
        admin.titles("admin/bmarks/a/b") == admin.titles("bmarks", tag_filter="a b") == ["3", "2"]
    )
    assert admin.read("admin/bmarks/c%2B%2B")["tag_filter"] == ["c++"]
    assert admin.titles("bmarks", page=10**9) == []


def test_clicks_order_a_users_list_and_total_clicks_the_sites(admin, ann):
    shared = admin.save("http://a.test/é x", description="shared")
    own = admin.save("http://b.test/", description="own")
    anns = ann.save("http://a.test/é x", description="ann's")
    visitor = admin.client
    reply = visitor.get(f"/redirect/{shared['hash_id']}").expect(302)
    assert reply.headers["Location"] == "http://a.test/%C3%A9%20x"
    visitor.get(f"/ann/redirect/{shared['hash_id']}").expect(302)
    visitor.get(f"/admin/redirect/{own['hash_id']}").expect(302)
    visitor.request("HEAD", f"/admin/redirect/{own['hash_id']}").expect(302)
    visitor.get(f"/ann/redirect/{own['hash_id']}").expect(404)

    counts = [(b["clicks"], b["total_clicks"]) for b in map(admin.again, (shared, own, anns))]
    assert counts == [(0, 2), (1, 1), (1, 2)]
    assert admin.titles("admin/bmarks/popular") == ["own", "shared"]
    assert admin.titles("bmarks/popular") == ["ann's", "shared", "own"]
    assert admin.titles("bmarks", sort="popular") == ["ann's", "shared", "own"]
    assert ann.save("http://b.test/")["total_clicks"] == 1


def test_a_flood_of_clicks_is_redirected_but_not_counted(admin, cloud):
    cloud.configure(clicks_per_minute=2)
    bmark = admin.save("http://bmark.us")
    for _ in range(3):
        admin.client.get(f"/redirect/{HASH}").expect(302)
    assert admin.again(bmark)["total_clicks"] == 2


def test_search_takes_any_term_ranks_and_sees_the_last_write(admin, ann):
    admin.save("http://a.test/1", description="both", extended="Ubuntu", tags="linux ubuntu-one")
    admin.save("http://a.test/2", description="notes", extended="Running Linux at home")
    admin.save("http://a.test/3", description="neither", extended="Plain C, and C# too")
    found = admin.read("admin/bmarks/search/ubuntu/linux")
    assert [one["description"] for one in found.pop("search_results")] == ["both", "notes"]
    assert found == {
        "phrase": "ubuntu linux",
        "result_count": 2,
        "total": 2,
        "page": None,
        "username": "admin",
        "with_content": False,
    }
    saved = ann.save("http://a.test/4", description="Café C++")
    for terms in ("CAFE", "c%2B%2B", 'title:"x/caf%C3%A9/(*'):
        assert admin.titles(f"bmarks/search/{terms}") == ["Café C++"]
    ann.delete(saved)
    assert admin.titles("bmarks/search", search="cafe") == []
    past = admin.call("GET", "bmarks/search/linux", page=1).expect(404).json
    assert past == {"error": "Bad Request: Page number out of bound"}
    assert "at most 50" in admin.call("GET", "bmarks/search/" + "/".join(map(str, range(51)))).text


def test_readable_content_is_searched_on_request_and_ranks_after_the_rest(admin, cloud):
    admin.save("http://a.test/1", description="zebra crossing", content="<p>A zebra</p>")
    admin.save("http://a.test/2", description="no copy")
    admin.save("http://a.test/3", description="often", content="<p>zebra zebra zebra</p>")
    last = admin.save("http://a.test/4", description="once", content="<p>A lion and a zebra</p>")
    assert admin.titles("bmarks/search/zebra") == ["zebra crossing"]
    cloud.forget()
    path = "admin/bmarks/search/zebra"
    pages = [admin.titles(path, search_content="true", count=2, page=page) for page in (0, 1)]
    assert pages == [["zebra crossing", "often"], ["once"]]
    [found] = admin.read("bmarks/search/lion", with_content=1)["search_results"]
    assert found["readable"]["clean_content"] == "A lion and a zebra"
    admin.delete(last)
    assert admin.titles("bmarks/search/lion", search_content=1) == []


@pytest.mark.parametrize("path", ["admin/tags/complete", "tags/complete"])
def test_completion_gives_five_tags_that_go_with_the_current_ones(admin, path):
    admin.save("http://a.test/1", tags="ubuntuone ubuntu linux")
    admin.save("http://a.test/2", tags="u5 u4 u3 u2 u1 uber")
    assert admin.read(path, tag="U")["tags"] == ["u1", "u2", "u3", "u4", "u5"]
    assert admin.read(path, tag="ub") == {"current": "", "tags": ["uber", "ubuntu", "ubuntuone"]}
    narrowed = admin.read(path, tag="ub", current="linux ubuntu")
    assert narrowed == {"current": "linux,ubuntu", "tags": ["ubuntuone"]}


def test_a_bookmark_is_contributed_as_an_article_that_waits_for_an_editor(admin, ann, web):
    bmark = ann.save(web.serve("<p>Story</p>"), description="A story", extended="Worth a look")
    path = f"bookmarks/{bmark['hash_id']}/article"
    admin.client.manage("POST", path).expect(404)
    article_id = ann.client.manage("POST", path).expect(201).json["id"]
    [article] = admin.read("articles.json", contributor="ann@example.org")["articles"]
    assert (article["id"], article["title"]) == (article_id, "A story")
    assert article["contributors"][0]["comment"] == "Worth a look"
    assert admin.anonymous.read("articles.json")["articles"] == []
    ann.change(bmark, is_private=True)
    assert "private" in ann.client.manage("POST", path).expect(409).json["detail"]
