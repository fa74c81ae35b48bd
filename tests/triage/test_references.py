"""Tokens, topics, keyword groups, authors and the tables of ids."""

from chalicelib.text import language, regions
from tests.support.studio import AND, NOT, draft, near, phrase, refusal


def test_oauth_tokens_work_expire_refresh_and_end_with_the_account(site, cloud):
    bob = site.add_user("bob")
    login = {"grant_type": "password", "username": "bob", "client_id": "any", "client_secret": "x"}

    def me(token, header="Authorization", scheme="Bearer "):
        return site.get("/v3/users/me", headers={header: scheme + token})

    def refresh(token):
        return site.post("/oauth/token", {"grant_type": "refresh_token", "refresh_token": token})

    refusal(site.post("/oauth/token", form=login | {"password": "wrong"}), 401)
    assert "password" in refusal(site.post("/oauth/token", form=login))
    assert "grant_type" in refusal(site.post("/oauth/token", form={"grant_type": "implicit"}))
    granted = site.post("/oauth/token", form=login | {"password": bob.password}).expect().json
    access = granted["access_token"]
    for reply in me(access), me(access, "access_token", ""), me(bob.api_key, "auth_token", ""):
        assert reply.expect().json["data"][0]["username"] == "bob"
    for reply in me(granted["refresh_token"]), me(access + "x"), me("nonsense"), refresh(access):
        refusal(reply, 401)
    refusal(site.get("/v3/posts?topics=1"), 401)

    cloud.advance(seconds=granted["expires_in"] + 5)
    refusal(me(access), 401)
    access = refresh(granted["refresh_token"]).expect().json["access_token"]
    me(access).expect()
    site.manage("PATCH", "users/2", {"active": False}).expect()
    refusal(me(access), 401)
    refusal(refresh(granted["refresh_token"]), 401)


def test_the_tables_keep_the_known_ids_and_cover_every_code(studio):
    languages, places = studio.data("languages"), studio.data("regions")

    assert {row["code"] for row in languages} == {None, *language.names()}
    assert {row["isoCountryCode"] for row in places} == {None, *regions.names()}
    assert [row["code"] for row in studio.data("languages", offset=1, limit=3)] == [
        "en",
        "fr",
        "es",
    ]
    codes = {row["id"]: row["isoCountryCode"] for row in places}
    assert [codes[n] for n in ("46", "78", "158", "249")] == ["CN", "TF", "NC", None]
    assert studio.data("regions/46") == [
        {"id": "46", "title": "China", "regionTLD": "cn", "isoCountryCode": "CN"}
    ]
    media = studio.call("GET", "mediaTypes", limit=1).json
    assert (media["meta"]["totalCount"], media["data"][0]["title"]) == (12, "Blogs")
    for (
        table
    ) in "engagements classifications priorities extendedMediaTypes mediaProviders users".split():
        assert studio.data(f"{table}/1") == studio.data(table)[:1]
        refusal(studio.call("GET", f"{table}/999"), 404)


def test_a_topic_profile_listens_to_all_sources_in_every_dialect(studio, site):
    french = "Le thé est servi chaque matin dans le jardin de la maison avec du tea."
    english = "The tea is served every morning in the garden of the house."
    studio.topic(draft("Tea", english), draft("Thé", french), draft("Water"))
    group = studio.group([phrase("tea")])

    made = studio.call(
        "POST", "topics", {"title": "Drinks", "languages": ["1"], "regions": "all", "emv": 0}
    )
    topic = made.expect(201).json["data"][0]
    assigned = studio.call("PUT", f"topics/{topic['id']}/keywordGroups", [{"id": str(group)}])

    assert assigned.expect().json["data"] == studio.data(f"topics/keywordGroups/{group}")
    shown = site.authorized("GET", made.headers["Location"]).expect().json["data"][0]
    assert (shown["creator"]["id"], shown["status"], shown["regions"]) == ("1", 1, [])
    assert shown["languages"] == [{"id": "1", "title": "English", "code": "en"}]
    assert studio.order(topic["id"]) == site.titles(topic["token"]) == ["Tea"]
    site.manage("PATCH", f"topics/{topic['token']}", {"scope": {"languages": ["FR"]}}).expect()
    assert studio.order(topic["id"]) == site.titles(topic["token"]) == ["Thé"]
    assert [one["title"] for one in studio.data("topics", q="drink", status="1,2")] == ["Drinks"]
    refusal(studio.call("DELETE", f"keywordGroups/{group}"), 409)
    studio.call("DELETE", f"topics/{topic['id']}").expect(204)
    studio.call("DELETE", f"keywordGroups/{group}").expect(204)
    site.get(f"/v2/topics/{topic['token']}/results").expect(404)


def test_keyword_groups_combine_phrases_proximity_and_operators(studio):
    titles = ["Coca Cola", "Cola, by Coca", "Coca is no real Cola", "Pepper Pepsi", "Pepper Fanta"]
    topic = studio.topic(*map(draft, [*titles, "Pepper Fanta Sprite", "Fanta"]))
    group = studio.group([phrase("fanta")])
    studio.edit(topic, keywordGroups=[group])

    def matched(*contains, **more):
        body = {
            "title": "Drinks",
            "contains": list(contains),
            "andContains": [],
            "excludes": [],
        } | more
        saved = studio.call("PUT", f"keywordGroups/{group}", body).expect().json["data"][0]
        assert {name: saved[name] for name in body} == body
        return studio.titles(topic)

    assert matched([phrase("coca cola")]) == {titles[0]}
    assert matched([near("coca cola", 2)]) == set(titles[:2])
    assert matched([near("coca cola", 3)]) == set(titles[:3])
    assert matched([phrase("pepper"), AND, phrase("fanta"), NOT, phrase("sprite")]) == {titles[4]}
    assert matched([phrase("pepsi")], [phrase("real")]) == set(titles[2:4])
    either = [phrase("pepsi"), phrase("sprite")]
    assert matched([phrase("pepper")], andContains=either) == {titles[3], "Pepper Fanta Sprite"}
    assert matched([phrase("pepper")], excludes=either) == {titles[4]}


def test_bad_definitions_are_refused_by_name(studio, site):
    tea = phrase("tea")
    queries = [
        *([], [AND, tea], [tea, AND], [tea, tea], [NOT, tea], [tea, NOT, NOT, tea], [phrase("?!")]),
        *([near("a b", 21)], [near("a b", "x")], [near("a b c d e f g", 2)], [{"tokenType": 7}]),
        [{"tokenType": 0}],
    ]
    wrong = [
        *(("keywordGroups", {"contains": [query]}, "contains") for query in queries),
        ("keywordGroups", {"contains": [[tea]], "excludes": [NOT]}, "excludes"),
        ("keywordGroups", {"contains": [[tea]] * 201}, "200 keywords"),
        *(
            ("sourceFilters", {"urls": [url]}, "urls")
            for url in ("", "a b", "*.x.org", "x.org/a/b/c")
        ),
        ("topics", {"title": " "}, "title"),
        ("topics", {"languages": ["en"]}, "languages"),
        ("topics", {"mediaTypes": [{"id": 3}]}, "mediaTypes"),
        ("topics", {"keywordGroups": [9]}, "keyword group 9"),
    ]
    for path, body, named in wrong:
        assert named in refusal(studio.call("POST", path, {"title": "T"} | body)), body

    assert "title" in refusal(studio.call("POST", "topics", {}))
    assert (
        studio.data("topics") == studio.data("keywordGroups") == studio.data("sourceFilters") == []
    )
    refusal(studio.as_user(site.add_user("bob")).call("POST", "topics", {"title": "T"}), 403)
    refusal(studio.call("PUT", f"topics/{studio.topic()}/keywordGroups", [{"id": "9"}]), 404)


def test_authors_and_sources_take_tags_and_comments(studio, site):
    topic = studio.topic(draft("One", by="Ann"), draft("Anon"))
    posts = studio.by_title(topic)
    author = f"authors/{posts['One']['author']['id']}"
    assert posts["Anon"]["author"]["id"] == "-1"

    made = studio.call("POST", f"{author}/tags", {"value": "VIP"}).expect(201)
    batch = studio.call("POST", f"{author}/tags", [{"value": "a"}, {"value": "b"}]).expect(201)
    refusal(studio.call("POST", f"{author}/tags", [{"value": "c"}, {"value": "vip"}]), 409)
    studio.call("DELETE", f"{author}/tags/{batch.json[0]['id']}").expect(204)
    studio.call("POST", f"{author}/comments", {"value": "Met in May"}).expect(201)
    studio.call("POST", "sources/1/comments", {"value": "Paywalled"}).expect(201)

    assert site.authorized("GET", made.headers["Location"]).json["data"][0]["value"] == "VIP"
    post = studio.by_title(topic, includeWorkflow="true")["One"]
    assert [post["author"]] == studio.data(author)
    assert [tag["value"] for tag in post["author"]["authorTags"]] == ["VIP", "b"]
    assert post["author"]["authorComments"] == studio.data(f"{author}/comments")
    assert post["source"]["comments"] == studio.data("sources/1")[0]["comments"]
    assert post["source"]["comments"][0] | {"id": ""} == {
        "id": "",
        "value": "Paywalled",
        "noteTypeId": "4",
    }
    assert [tag["content"]["value"] for tag in studio.data("tags", type="author")] == ["b", "VIP"]
    studio.call("DELETE", f"{author}/tags").expect(204)
    assert studio.titles(topic, authorTags="vip") == set()
    refusal(studio.call("DELETE", f"{author}/tags"), 404)
    refusal(studio.call("POST", "authors/5/tags", {"value": "x"}), 404)
