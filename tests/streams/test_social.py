from dataclasses import replace

from tests.support.appnet import App, call, data, post
from tests.support.feeds import rss


def test_a_post_has_entities_markup_and_a_thread(site):
    tess = site.add_user("tess")
    first = post(site, "@Tess <b>look</b> #go @nobody https://a.example/?x=1&y=2")
    assert first["entities"]["mentions"] == [
        {"name": "tess", "id": "2", "is_leading": True, "pos": 0, "len": 5},
        {"name": "nobody", "id": None, "is_leading": False, "pos": 22, "len": 7},
    ]
    assert first["html"].startswith(
        '<span itemprop="mention" data-mention-name="tess" data-mention-id="2">@Tess</span>'
        " &lt;b&gt;look&lt;/b&gt; "
    )
    second = post(tess, "Seen", reply_to=first["id"])
    third = post(site, "Good", reply_to=int(second["id"]))
    assert (third["reply_to"], third["thread_id"]) == (second["id"], first["id"])
    assert data(tess, "GET", "posts/2")["num_replies"] == 1
    assert data(site, "DELETE", "posts/3")["is_deleted"] is True
    assert data(tess, "GET", "posts/2")["num_replies"] == 0


def test_bad_posts_and_other_peoples_are_refused(site, outsider, web):
    for body, reason in [
        ({}, "text is required"),
        ({"text": " \x00\n"}, "text must not be empty"),
        ({"text": "🚀" * 257}, "at most 256 characters"),
        ({"text": "Hi", "reply_to": "7"}, "reply_to names no post"),
    ]:
        assert reason in call(site, "POST", "posts", body).expect(400).text
    assert post(site, "🚀" * 256)["id"] == "1"
    site.topic(web.serve(rss("Crawled")))
    call(site.add_user("tess"), "DELETE", "posts/1").expect(403)
    call(site, "DELETE", "posts/2").expect(403)
    call(outsider, "POST", "posts/1/star").expect(404)
    call(outsider, "POST", "users/2/follow").expect(404)
    call(site, "POST", "users/me/follow").expect(400)


def test_posts_are_items_that_a_topic_can_take_up(site):
    post(site, "Before")
    token = site.topic(sources=[{"service": "posts"}])
    assert post(site, "After")["topics"] == [{"id": "1", "name": "News"}]
    assert [result["description"] for result in site.results(token)] == ["After", "Before"]
    data(site, "DELETE", "posts/1")
    assert len(site.results(token)) == 1


def test_a_starred_item_shows_its_stars_and_outlasts_retention(site, web, cloud):
    token, tess = site.topic(web.serve(rss("Plain", "Starred"))), site.add_user("tess")
    starred = data(tess, "POST", "posts/1/star")
    assert (starred["title"], starred["num_stars"], starred["you_starred"]) == ("Starred", 1, True)
    assert data(site, "GET", "posts/1")["you_starred"] is False
    assert [user["username"] for user in data(site, "GET", "posts/1/stars")] == ["tess"]
    cloud.advance(days=91)
    cloud.fire("reindex")
    assert site.titles(token) == ["Starred"]


def test_follows_show_on_both_users(site):
    tess = site.add_user("tess")
    followed = data(tess, "POST", "users/1/follow")
    assert (followed["you_follow"], followed["counts"]["followers"]) == (True, 1)
    assert data(site, "GET", "users/@tess")["follows_you"] is True
    assert [user["id"] for user in data(site, "GET", "users/me/followers")] == ["2"]
    assert [user["id"] for user in data(site, "GET", "users/2/following")] == ["1"]
    assert data(tess, "DELETE", "users/1/follow")["you_follow"] is False


def test_an_authorised_app_acts_as_the_user_until_revoked(site):
    app, tess = App(site, "Clientastic"), site.add_user("tess")
    form = {"grant_type": "password", "username": "tess", **app.credentials}
    site.post("/oauth/access_token", form=form | {"password": "wrong"}).expect(401)
    granted = site.post("/oauth/access_token", form=form | {"password": tess.password}).expect()
    as_tess = replace(tess, api_key=granted.json["access_token"])
    assert data(as_tess, "GET", "token") == granted.json["token"]
    written = post(as_tess, "Hi")
    assert (written["user"]["username"], written["source"]["name"]) == ("tess", "Clientastic")
    as_tess.manage("GET", "me").expect(401)

    assert tess.manage("GET", "apps").json["apps"][0]["authorized"] is True
    tess.manage("DELETE", f"apps/{app.id}/authorization").expect(204)
    app.authorized_by(tess)
    call(as_tess, "GET", "token").expect(401)


def test_an_app_stops_with_its_secret_its_owner_or_its_deletion(site, outsider):
    tess, ned = site.add_user("tess"), site.add_user("ned")
    app = App(tess)
    stream, as_ned = app.stream(), app.authorized_by(ned)
    assert "client_secret" not in ned.manage("GET", "apps").text
    for stranger in (ned, outsider):
        stranger.manage("POST", f"apps/{app.id}/secret").expect(404)
        stranger.manage("DELETE", f"apps/{app.id}").expect(404)

    secret = tess.manage("POST", f"apps/{app.id}/secret").expect().json["client_secret"]
    call(app.client, "GET", "streams").expect(401)
    form = {"grant_type": "client_credentials", **app.credentials}
    site.post("/oauth/access_token", form=form).expect(401)
    site.post("/oauth/access_token", form=form | {"client_secret": secret}).expect()

    for active, status in ((False, 404), (True, 200)):
        site.manage("PATCH", "users/2", {"active": active}).expect()
        stream.poll().expect(status)
    call(as_ned, "GET", "token").expect()
    site.manage("DELETE", f"apps/{app.id}").expect(204)
    stream.poll().expect(404)
    call(as_ned, "GET", "token").expect(401)
