"""The Categories, Publishers and Topics APIs."""

from tests.support import curation


def test_categories_are_listed_in_their_enabled_groups(site):
    site.manage("POST", "category-groups", {"title": "Energy", "colour": "#aa00ff"}).expect(201)
    curation.category(site, "Wind & Wave", group_id=1)
    curation.category(site, "Solar", group_id=1)
    hidden = curation.category(site, "Internal")
    curation.blog(site, "Gales", category_ids=[1, hidden["id"]])
    site.manage("PATCH", f"category-groups/{hidden['group_id']}", {"enabled": False}).expect()

    (group,) = site.get("/api/v1/categories").expect().json["groups"]
    solar, wind = group.pop("categories")
    assert group == {
        "id": 1,
        "title": "Energy",
        "color": "aa00ff",
        "feed_url": "http://gleanery.test/api/v1/articles?in_category_group=1",
    }
    assert wind == {
        "id": 1,
        "slug": "wind-wave",
        "title": "Wind & Wave",
        "full_name": "Energy : Wind & Wave",
        "feed_url": "http://gleanery.test/api/v1/articles?in_category=1",
        "curata_url": "http://gleanery.test/category/1/wind-wave/",
    }
    assert [site.get(one["feed_url"]).json["total"] for one in (group, wind, solar)] == [1, 1, 0]
    assert curation.article(site, 1)["categories"] == [{"id": 1, "name": "Wind & Wave"}]
    assert site.get(f"/category/{hidden['id']}/").status == 404

    def found(query):
        groups = site.get("/api/v1/categories", {"query": query}).json["groups"]
        return [[category["title"] for category in group["categories"]] for group in groups]

    assert (found("SOL"), found("energy"), found("x")) == (
        [["Solar"]],
        [["Solar", "Wind & Wave"]],
        [],
    )


def test_publishers_are_searched_sorted_and_paged(site):
    for domain, name in (("b.example", "Zed"), ("c.example", "alpha"), ("a.test", "Alpha Two")):
        site.manage("POST", "publishers", {"domain": domain, "name": name}).expect(201)
        curation.approve(site, f"https://www.{domain}/story")

    def found(**query):
        reply = site.get("/api/v1/publishers", query).expect().json
        return [publisher["id"] for publisher in reply["publishers"]], reply["total"]

    assert found() == ([2, 3, 1], 3)
    assert found(query="ALPHA") == ([2, 3], 2)
    assert found(query=".example") == ([2, 1], 2)
    assert found(name="Alpha") == ([2], 1)
    assert found(domain="B.example") == ([1], 1)
    assert found(sort="domain") == ([3, 1, 2], 3)
    assert found(sort="id", direction="DESC") == ([3, 2, 1], 3)
    assert found(start=1, limit=1) == ([3], 3)
    assert site.get("/api/v1/publishers", {"sort": "size"}).status == 400
    assert site.get("/api/v1/publishers/1").json == {
        "id": 1,
        "name": "Zed",
        "domain": "b.example",
        "uri": "/api/v1/publishers/1",
        "curata_url": "/publisher/1/zed/",
    }


def test_an_editor_renames_and_deletes_a_publisher(site, outsider):
    curation.approve(site, "https://paper.example/story")
    path, member = "/api/v1/publishers/1", site.add_user("mo")
    for method in ("PUT", "DELETE"):
        assert site.request(method, path, json={"name": "X"}).status == 403
        assert member.authorized(method, path, json={"name": "X"}).status == 403
        assert outsider.authorized(method, path, json={"name": "X"}).status == 404
    for body in ({}, {"name": " "}, {"name": None}):
        refused = site.authorized("PUT", path, json=body).expect(422)
        assert refused.text == "Publisher name is required"

    renamed = site.request("PUT", path, {"api_key": site.api_key}, form={"name": "The Paper"})
    assert renamed.expect().json["publishers"][0]["name"] == "The Paper"
    assert curation.article(site, 1)["publisher"]["name"] == "The Paper"

    site.authorized("DELETE", path).expect()
    assert site.authorized("GET", path).status == 404
    bare = {"id": None, "name": "paper.example", "domain": "paper.example"}
    assert curation.article(site, 1)["publisher"] == bare
    assert curation.approve(site, "https://paper.example/next")["publisher_id"] == 2


def test_topics_are_the_entities(site):
    details = {"description": "Ships", "custom_fields": {"Ticker": "ZM"}, "aliases": ["ZM Line"]}
    curation.entity(site, "Zeta Marine", type="organization", **details)
    curation.entity(site, "Émile Roux", type="Person", thumbnail="https://p.example/e.png")
    curation.entity(site, "algae")

    def found(**query):
        return [topic["slug"] for topic in site.get("/api/v1/topics", query).json["topics"]]

    assert found() == found(sort="name") == ["algae", "emile-roux", "zeta-marine"]
    assert found(start=1) == ["emile-roux", "zeta-marine"]
    assert found(start=1, limit=1) == found(query="EMILE") == ["emile-roux"]
    assert site.get("/api/v1/topics", {"sort": "id"}).status == 400
    assert site.get("/api/v1/topics/", {"query": "line"}).json["topics"] == [
        {
            "id": 1,
            "name": "Zeta Marine",
            "slug": "zeta-marine",
            "type": "Organization",
            "description": "Ships",
            "thumbnail": None,
            "aliases": ["Zeta Marine", "ZM Line"],
            "custom_fields": {"Ticker": "ZM"},
        }
    ]
