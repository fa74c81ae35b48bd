"""Sources that an organization posts into."""

import pytest

CUSTOM = [{"service": "backstitch_custom", "value": "company news"}]


def call(site, action, **form):
    return site.post(f"/v2/organizations/{site.organization_key}/{action}.json", form=form)


def post(site, **form):
    return call(site, "post", **{"feed_name": "Company News", **form})


@pytest.fixture
def source(site):
    details = {"description": "From us", "promoted_days": 3, "allow_sharing": "false"}
    icon = "https://news.example/i.png"
    return call(site, "create_source", name="Company News", icon=icon, **details).expect().json


def test_links_images_and_texts_are_results_at_once(site, source):
    site.add_user("ann", email="Ann@example.com", name="Ann Lee")
    early = post(
        site, type="link", url="https://news.example/a", title="A <b>", email="ann@example.com"
    )
    token = site.topic(sources=CUSTOM)
    post(site, type="image", image="https://news.example/b.png", description="Our <i>office")
    post(site, type="text", text="Line one\nLine two", email="stranger@example.com")
    text, image, link = site.results(token)
    assert link == early.json
    assert (link["type"], link["title"], link["author"]["name"]) == ("article", "A <b>", "Ann Lee")
    assert (image["type"], image["full_text"]) == ("photo", "<p>Our &lt;i&gt;office</p>")
    assert image["images"]["full_size"]["url"] == "https://news.example/b.png"
    assert (text["type"], text["description"]) == ("status", "Line one\nLine two")
    assert (text["origin"]["name"], text["location"]["city"]) == ("Company News", None)
    assert "example.com" not in str([text, link])
    assert site.titles(token, term="office") == ["Our <i>office"]


def test_a_custom_source_keeps_its_details_and_is_listed(site, source):
    assert (source["service"], source["value"]) == ("backstitch_custom", "Company News")
    assert (source["promoted_days"], source["allow_sharing"]) == (3, False)
    assert site.get(f"/v2/organizations/{site.organization_key}/sources").json == [source]
    call(site, "create_source", name="COMPANY  news").expect(409)


def test_bad_input_is_refused_and_adds_nothing(site, source):
    assert call(site, "create_source", name="X", team="Nobody").expect(400).json == {
        "message": "Invalid team: Nobody"
    }
    call(site, "create_source", name=" ").expect(400)
    post(site, type="text", text="Hi", feed_name="Other").expect(404)
    for form, named in [
        ({"type": "poll"}, "type"),
        ({"type": "link", "url": "javascript:alert(1)"}, "url"),
        ({"type": "image"}, "image"),
        ({"type": "text", "text": " "}, "text"),
        ({"type": "text", "text": "x" * 100_001}, "100,000"),
        ({"type": "text", "text": "Hi", "email": "ann"}, "email"),
    ]:
        assert named in post(site, **form).expect(400).json["message"]
    assert site.results(site.topic(sources=CUSTOM)) == []


def test_another_organization_can_neither_post_nor_follow(site, outsider, source):
    post(outsider, type="text", text="Hi").expect(404)
    (error,) = outsider.backstitch("POST", "topics", name="N", sources=CUSTOM).json["errors"]
    assert error["message"] == "No custom source has this name; create it first"
    site.post("/v2/organizations/wrong/post", form={"type": "text"}).expect(401)
