"""The backstitch calls that manage topics, in each of the encodings that clients use."""

import re

import pytest

from tests.support.feeds import rss

A, B, C = (f"https://news.example/{name}.xml" for name in "abc")


def feed(url, **more):
    return {"service": "rss", "value": url, **more}


def details(site, token):
    return site.get(f"/v2/topics/{token}").expect().json


def summary(topic):
    def phrases(holder):
        return [(rule["type"], rule["phrase"]) for rule in holder["filters"]]

    return phrases(topic), {source["value"]: phrases(source) for source in topic["sources"]}


def test_organization_details_teams_and_topics(site):
    key = site.organization_key
    ann = site.add_user("ann", email="ann@news.example", name="Ann Lee")
    site.manage("PATCH", "organization", {"colour": "#1ba5ca", "logo_url": A}).expect()
    team = {"name": "Research & Development", "member_ids": [ann.manage("GET", "me").json["id"]]}
    site.manage("POST", "teams", team).expect(201)
    token = site.topic(name="Apple News", team="research & development")

    assert site.get(f"/v2/organizations/{key}.json").json == {
        "id": 1,
        "name": "Awesome Rocket",
        "logo": {"url": A, "width": None, "height": None},
        "highlight_color": "#1ba5ca",
        "key": key,
    }
    teams = site.get(f"/v2/organizations/{key}/teams").json
    assert [(t["name"], t["member_count"]) for t in teams] == [
        ("Awesome Rocket (all)", 2),
        ("Research & Development", 1),
    ]
    assert teams[1]["team_members"][0]["display_name"] == "Ann Lee"
    assert site.get(f"/v2/organizations/{key}/teams.json", {"team": "Research"}).json == teams[1:]
    assert site.get(f"/v2/organizations/{key}/topics").json == [details(site, token)]
    assert site.manage("GET", "topics").json["topics"][0]["team_id"] == teams[1]["id"]


def test_a_new_topic_has_the_documented_shape(site):
    made = site.post("/v2/topics", form=f"key={site.organization_key}&name=Local%20News").json
    assert re.fullmatch("[0-9a-f]{32}", made.pop("token"))
    assert made == {
        "id": 1,
        "name": "Local News",
        "description": None,
        "banner": None,
        "permission": "private",
        "sources": [],
        "filters": [],
        "errors": None,
    }


@pytest.mark.parametrize(
    ("fields", "status", "message"),
    [
        ({"name": " "}, 400, "A topic name is required."),
        ({"name": None}, 400, "A topic name is required."),
        ({"key": "wrong"}, 401, "Invalid organization API Key"),
        ({"key": None}, 401, "Invalid organization API Key"),
        ({"key": ["a"]}, 401, "Invalid organization API Key"),
        ({"permission": "everyone"}, 400, "Invalid permission type: everyone"),
        ({"team": "Nobody"}, 400, "Invalid team: Nobody"),
        ({"banner": "ftp://x.example/a.png"}, 400, "banner must be an http or https address"),
        ({"banner": A}, 400, "banner must be the address of a png, jpg or gif"),
        ({"name": "x" * 201}, 400, "name must have at most 200 characters"),
        ({"sources": [3]}, 400, "Invalid sources[0]: Expected object, got int"),
    ],
)
def test_a_refused_topic_is_not_created(site, fields, status, message):
    reply = site.backstitch("POST", "topics", **{"name": "News", **fields})
    assert (reply.status, reply.json) == (status, {"message": message})
    assert site.manage("GET", "topics").json["topics"] == []


def test_faults_in_single_entries_are_listed_and_the_rest_goes_ahead(site):
    original = site.topic(B, filters=[{"type": "exclude", "phrase": "ad"}])
    made = site.backstitch(
        "POST",
        "topics",
        name="News",
        banner="https://news.example/b.JPG?v=2",
        permission="public",
        sources=[
            {"service": "facebook_page", "value": "x"},
            {"service": "instagram_user", "value": "x"},
            feed("not a url"),
            feed(A),
        ],
        filters=[{"type": "has", "phrase": "Detroit"}, {"type": "include", "value": "cars"}],
        topic_tokens=["nope", {"token": original}],
    ).json
    assert made["errors"] == [
        {"message": "Invalid service: facebook_page", "service": "facebook_page", "value": "x"},
        {
            "message": "Service not authorized: instagram_user",
            "service": "instagram_user",
            "value": "x",
        },
        {"message": "value must be an http or https address", **feed("not a url")},
        {"message": "Invalid filter-type: has", "type": "has", "phrase": "Detroit"},
        {"message": "Invalid topic to clone from", "token": "nope"},
    ]
    assert summary(made) == ([("include", "cars"), ("exclude", "ad")], {A: [], B: []})
    assert made["banner"]["url"] == "https://news.example/b.JPG?v=2"


@pytest.mark.parametrize(
    "encoded",
    [
        f"data[][service]=rss&data[][value]={A}&data[][filters][][type]=include"
        f"&data[][filters][][phrase]=x&data[][filters][][type]=exclude&data[][filters][][value]=y"
        f"&data[][service]=rss&data[][value]={B}",
        f"data[1][service]=rss&data[1][value]={B}&data[0][value]={A}&data[0][service]=rss"
        "&data[0][filters][0][type]=include&data[0][filters][0][phrase]=x"
        "&data[0][filters][1][type]=exclude&data[0][filters][1][phrase]=y",
    ],
)
def test_nested_form_keys_attach_filters_to_the_right_source(site, encoded):
    token = site.topic()
    reply = site.post(
        f"/v2/topics/{token}/sources.json", form=f"key={site.organization_key}&{encoded}"
    )
    assert reply.json["errors"] == []
    assert summary(details(site, token))[1] == {A: [("include", "x"), ("exclude", "y")], B: []}


def test_a_query_string_is_read_by_position_and_refused_where_that_is_ambiguous(site):
    token = site.topic()
    path = f"/v2/topics/{token}/sources?key={site.organization_key}"
    two = f"&data[][service]=rss&data[][value]={A}&data[][service]=rss&data[][value]={B}"
    refused = site.post(path + two + "&data[][filters][][type]=nsfw").expect(400)
    assert "data is ambiguous" in refused.json["message"]
    assert [source["value"] for source in site.post(path + two).json["sources"]] == [A, B]
    assert len(site.request("DELETE", path + two).json["sources"]) == 2


def test_a_multipart_body_works_like_a_form(site):
    fields = [("key", site.organization_key), ("name", "Été"), ("filters[][type]", "nsfw")]
    parts = [f'--x\r\nContent-Disposition: form-data; name="{k}"\r\n\r\n{v}\r\n' for k, v in fields]
    headers = {"Content-Type": "multipart/form-data; boundary=x"}
    made = site.post("/v2/topics", data="".join(parts) + "--x--\r\n", headers=headers).json
    assert (made["name"], summary(made)[0]) == ("Été", [("nsfw", None)])


def test_sources_are_added_once_and_deleted_with_a_body(site, web):
    url = web.serve(rss("One", title="The Daily"))
    token = site.topic(url)
    path = f"topics/{token}/sources"
    again = site.backstitch("POST", path, data=[feed(url), feed(A), feed(A)]).json
    assert again["errors"] == [{"message": "Source already added", **feed(u)} for u in (url, A)]

    form = f"key={site.organization_key}&data[][service]=rss&data[][value]={url}"
    (gone,) = site.request("DELETE", f"/v2/{path}", form=form).json["sources"]
    assert (gone["name"], gone["service"], gone["service_name"]) == ("The Daily", "rss", "rss")
    assert gone["params"] == {"feed_url": {"type": "url", "value": url}}
    assert site.results(token) == []
    errors = site.backstitch("DELETE", path, data=[feed(url), {"service": "x"}]).json["errors"]
    assert [error["message"] for error in errors] == ["Invalid service: x", "No such source"]


@pytest.mark.parametrize("on_source", [False, True])
def test_filters_are_added_once_and_deleted(site, on_source):
    token = site.topic(A)
    scope = {"source_id": site.sources(token)[0]["id"]} if on_source else {}
    rule = {"type": "include", "phrase": "Captain America"}

    def call(method, *rules):
        return site.backstitch(method, f"topics/{token}/filters", data=rules, **scope).json

    assert call("POST", rule) == {
        "errors": [],
        "filters": [{"id": 1, "value": rule["phrase"], **rule}],
    }
    held = [("include", "Captain America")]
    assert summary(details(site, token)) == (([], {A: held}) if on_source else (held, {A: []}))
    assert call("POST", rule)["errors"] == [{"message": "Filter already added.", **rule}]
    assert (
        "phrase must" in call("POST", {"type": "exclude", "phrase": "?!"})["errors"][0]["message"]
    )
    assert call("DELETE", rule | {"phrase": "captain  america"})["filters"][0]["id"] == 1
    assert call("DELETE", rule) == {
        "errors": [{"message": "No such filter", **rule}],
        "filters": [],
    }


def test_clone_copies_and_unclone_removes_even_what_was_added_by_hand(site):
    nsfw, cars = {"type": "nsfw", "phrase": ""}, {"type": "include", "phrase": "cars"}
    original = site.topic(sources=[feed(A, filters=[cars]), feed(B)], filters=[nsfw])
    token = site.topic(B, C, filters=[cars])
    form = f"key={site.organization_key}&topic_tokens[][token]={original}&topic_tokens[][token]=bad"

    cloned = site.post(f"/v2/topics/{token}/clone", form=form).json
    assert cloned["errors"] == [{"message": "Invalid topic", "token": "bad"}]
    assert summary(cloned) == (
        [("include", "cars"), ("nsfw", None)],
        {A: [("include", "cars")], B: [], C: []},
    )
    uncloned = site.backstitch("POST", f"topics/{token}/unclone", topic_tokens=[original]).json
    assert (summary(uncloned), uncloned["errors"]) == (([("include", "cars")], {C: []}), [])
    assert len(details(site, original)["sources"]) == 2


def test_a_deleted_topic_is_returned_and_then_invalid(site):
    token = site.topic(A)
    before = details(site, token)
    assert (
        site.request("DELETE", f"/v2/topics/{token}.json?key={site.organization_key}").json
        == before
    )
    for path in (f"/v2/topics/{token}", f"/v2/topics/{token}/results"):
        assert site.get(path).expect(404).json == {"message": "Invalid topic"}


def test_another_organizations_key_cannot_touch_a_topic(site, outsider):
    token, theirs = site.topic(A), outsider.topic()
    for method, path in [("DELETE", ""), ("POST", "/sources"), ("DELETE", "/sources")]:
        reply = outsider.backstitch(method, f"topics/{token}{path}", data=[feed(A)])
        assert (reply.status, reply.json) == (404, {"message": "Invalid topic"})
    cloned = outsider.backstitch("POST", f"topics/{theirs}/clone", topic_tokens=[token]).json
    assert cloned["sources"] == []


def test_a_topic_without_add_ons_cannot_be_read(site):
    token = site.topic()
    site.manage("PATCH", f"topics/{token}", {"api_enabled": False}).expect()
    site.get(f"/v2/topics/{token}/results").expect(403)
    assert site.get(f"/v2/organizations/{site.organization_key}/topics").json == []
    assert details(site, token)["token"] == token
    site.manage("PATCH", f"topics/{token}", {"widget_enabled": False}).expect()
    refused = site.get(f"/v2/topics/{token}").expect(403)
    assert refused.json == {"message": "Add-on not activated", "call-type": "widget"}


def test_past_a_limit_a_call_is_refused_whole(site, cloud):
    cloud.configure(max_topic_sources=2, max_topic_rules=2)
    rules = [{"type": "include", "phrase": word} for word in ("a", "b")]
    token = site.topic(A, filters=rules[:1])
    before = details(site, token)
    for path, data, message in [
        ("sources", [feed(B), feed(C)], "at most 2 sources"),
        ("sources", [feed(B, filters=rules)], "at most 2 filters"),
        ("filters", [rules[1], {"type": "nsfw"}], "at most 2 filters"),
    ]:
        reply = site.backstitch("POST", f"topics/{token}/{path}", data=data).expect(400)
        assert message in reply.json["message"]
    site.backstitch(
        "POST", "topics", name="Big", sources=[feed(B), feed(C)], topic_tokens=[token]
    ).expect(400)
    assert site.get(f"/v2/organizations/{site.organization_key}/topics").json == [before]


@pytest.mark.parametrize("call", ["sources", "filters", "clone", "unclone"])
def test_a_missing_list_is_named(site, call):
    reply = site.backstitch("POST", f"topics/{site.topic()}/{call}").expect(400)
    assert reply.json["message"] in ("data is required", "topic_tokens is required")
