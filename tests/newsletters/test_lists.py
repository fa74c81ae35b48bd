import pytest

from tests.support.newsletters import Desk


def names(reply):
    return [one["name"] for one in reply.expect().json["lists"]]


@pytest.fixture
def four(desk):
    body = [
        {"name": "beta", "description": "Zoning news", "public": True, "default": True},
        {"name": "Alpha", "description": "Yachts", "automatic": True},
        {"name": "Éclair", "description": "Baking", "public": True},
        {"name": "Gone", "public": True, "status": "removed"},
    ]
    desk.api("POST", "lists", body).expect()


def test_a_list_has_the_documented_fields_and_can_be_sent_back_changed(desk):
    made = desk.api("POST", "lists", {"name": " Daily\n news "}).expect().json
    (created,) = made["lists"]
    assert made["total"] == 1
    assert created == {
        "id": 1,
        "name": "Daily news",
        "description": "",
        "uri": "http://gleanery.test/api/v1/email/lists/1",
        "subscribers_uri": "http://gleanery.test/api/v1/email/subscribers?list=1",
        "subscriber_count": 0,
        "opted_out_count": 0,
        "status": "active",
        "default": False,
        "public": False,
        "automatic": False,
    }
    changed = created | {"name": "N", "description": "D", "status": "removed"}
    changed |= {"default": True, "public": True, "automatic": True}
    assert desk.api("PUT", "lists/1", changed).expect().json["lists"] == [changed]
    assert desk.api("GET", "lists/1.json").expect().json == changed


def test_each_parameter_narrows_or_orders_the_lists(desk, four):
    for query, expected in [
        ({}, "Alpha beta Éclair"),
        ({"status": "removed"}, "Gone"),
        ({"status": "all"}, "Alpha beta Éclair Gone"),
        ({"public": "y"}, "beta Éclair"),
        ({"public": ""}, "Alpha"),
        ({"public": "all"}, "Alpha beta Éclair"),
        ({"automatic": "true"}, "Alpha"),
        ({"default": "f"}, "Alpha Éclair"),
        ({"query": "ECLA"}, "Éclair"),
        ({"query": "zoning"}, "beta"),
        ({"direction": "DESC"}, "Éclair beta Alpha"),
        ({"sort": "description"}, "Éclair Alpha beta"),
        ({"sort": "automatic"}, "beta Éclair Alpha"),
        ({"sort": "default"}, "Alpha Éclair beta"),
        ({"sort": "public", "direction": "desc", "start": 2}, "Alpha"),
        ({"sort": "status", "status": "all", "direction": "DESC", "count": 1}, "Gone"),
        ({"start": 1, "end": 1}, "beta"),
        ({"count": 2, "end": 0}, "Alpha beta"),
        ({"count": 0}, ""),
    ]:
        assert names(desk.api("GET", "lists", **query)) == expected.split(), query
    assert desk.api("GET", "lists", count=1).json["total"] == 3


def test_only_an_editor_sees_private_lists_or_writes(desk, site, outsider, four):
    for caller in (site.request, site.add_user("mia").authorized):
        assert names(caller("GET", "/api/v1/email/lists", {"status": "all"})) == ["beta", "Éclair"]
        caller("GET", "/api/v1/email/lists/1").expect()
        for path in ("lists/2", "lists/4", "lists?public=false", "lists?status=removed"):
            caller("GET", f"/api/v1/email/{path}").expect(403)
        caller("POST", "/api/v1/email/lists", json={"name": "Mine"}).expect(403)
        caller("PUT", "/api/v1/email/lists/1", json={"name": "Mine"}).expect(403)
    assert names(Desk(outsider).api("GET", "lists")) == []
    Desk(outsider).api("PUT", "lists/1", {"name": "Mine"}).expect(404)


def test_json_p_works_and_a_reply_never_repeats_the_key(site, four):
    reply = site.get("/api/v1/email/lists.js", {"callback": "cb", "api_key": site.api_key})
    assert reply.expect().text.startswith('cb({"total":3,')
    assert site.api_key not in reply.text


def test_bad_input_is_refused_in_plain_text_and_creates_nothing(desk):
    for query in ({"sort": "size"}, {"status": "x"}, {"count": -1}, {"public": "maybe"}):
        reply = desk.api("GET", "lists", **query).expect(400)
        assert reply.headers["Content-Type"].startswith("text/plain")
        assert next(iter(query)) in reply.text
    for body in ({}, {"name": "A", "status": "x"}, [{"name": "A"}, {"name": " "}]):
        desk.api("POST", "lists", body).expect(422)
    desk.api("POST", "lists", ["A"]).expect(400)
    desk.api("POST", "lists", [{"name": "A"}] * 41).expect(413)
    desk.api("GET", "lists/1").expect(404)
