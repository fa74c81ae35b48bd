from tests.support.appnet import App, call, clause, data, hashtag, make_filter, post
from tests.support.feeds import entry, numbered, rss


def kinds(frames):
    return [(frame["meta"]["type"], frame["meta"].get("is_deleted", False)) for frame in frames]


def test_streams_are_created_listed_replaced_and_deleted(site):
    app, filter_id = App(site), make_filter(site, hashtag("a"))
    first, second = app.stream(key="one", filter_id=filter_id), app.stream("star")
    assert first.made == {
        "id": "1",
        "endpoint": first.endpoint,
        "object_types": ["post"],
        "type": "long_poll",
        "key": "one",
        "filter": data(site, "GET", f"filters/{filter_id}"),
    }
    assert data(app.client, "GET", "streams") == [second.made, first.made]
    assert data(app.client, "GET", "streams", key="one") == [first.made]

    post(site, "Waiting")
    replaced = data(app.client, "PUT", "streams/1", {"object_types": ["post", "star"]})
    assert (replaced["endpoint"], "filter" in replaced) == (first.endpoint, False)
    assert first.texts() == ["Waiting"]

    assert data(app.client, "DELETE", "streams/1") == replaced
    assert first.poll().expect(404).json["meta"]["code"] == 404
    assert data(app.client, "DELETE", "streams") == [second.made]
    second.poll().expect(404)


def test_bad_streams_are_refused(site, outsider):
    app = App(site)
    app.stream(key="taken")
    for change, reason in [
        ({"object_types": []}, "object_types must not be empty"),
        ({"object_types": ["mute"]}, "object_types[0]"),
        ({"type": "websocket"}, "Invalid type"),
        ({"filter_id": make_filter(outsider, hashtag("a"))}, "filter_id names no filter"),
        ({"filter_id": "9" * 30}, "filter_id"),
        ({"key": "taken"}, "key belongs to another stream"),
    ]:
        body = {"object_types": ["post"], **change}
        assert reason in call(app.client, "POST", "streams", body).expect(400).text
    for _ in range(4):
        app.stream()
    sixth = call(app.client, "POST", "streams", {"object_types": ["post"]})
    assert "at most 5 streams" in sixth.expect(400).text

    for user in (site, app.authorized_by(site)):
        assert "app's token" in call(user, "GET", "streams").expect(403).text
    for other in (App(site), App(outsider)):
        call(other.client, "DELETE", "streams/1").expect(404)


def test_a_crawled_item_is_a_post_frame(site, web):
    stream = App(site).stream()
    body = '<p>A wonderful day for everyone, says @Ann. <a href="/notes">Read the notes</a></p>'
    author = "<author>Pat Lee</author>"
    item = entry("🚀 Our great #Rollout", body, link="https://news.example/a", extra=author)
    token = site.topic(web.serve(rss(item)))

    (frame,) = stream.frames()
    shown = frame["data"]
    assert (frame["meta"]["type"], frame["meta"]["id"], shown["id"]) == ("post", "1", "1")
    assert shown["uid"] == site.results(token)[0]["id"]
    assert shown["text"] == (
        "🚀 Our great #Rollout\n\nA wonderful day for everyone, says @Ann. Read the notes"
    )
    link = {"text": "Read the notes", "url": shown["entities"]["links"][0]["url"]}
    assert link["url"].endswith("/notes")
    assert shown["entities"] == {
        "hashtags": [{"name": "rollout", "pos": 12, "len": 8}],
        "mentions": [{"name": "ann", "id": None, "is_leading": False, "pos": 57, "len": 4}],
        "links": [{**link, "pos": 63, "len": 14}],
    }
    assert (shown["user"]["name"], int(shown["user"]["id"]) > 10**9) == ("Pat Lee", True)
    assert (shown["source"]["name"], shown["source"]["service"]) == ("Daily", "rss")
    assert shown["topics"] == [{"id": "1", "name": "News"}]
    assert (shown["language"], shown["sentiment"] > 0) == ("en", True)


def test_posts_stars_and_follows_and_their_undoing_are_frames(site):
    stream, tess = App(site).stream("post", "star", "user_follow"), site.add_user("tess")
    post_id = post(site, "Hello")["id"]
    for method in ("POST", "POST", "DELETE", "DELETE"):
        data(tess, method, f"posts/{post_id}/star")
        data(tess, method, "users/@admin/follow")
    data(site, "DELETE", f"posts/{post_id}")

    frames = stream.frames()
    assert kinds(frames) == [
        ("post", False),
        ("star", False),
        ("user_follow", False),
        ("star", True),
        ("user_follow", True),
        ("post", True),
    ]
    written, star, follow = (frame["data"] for frame in frames[:3])
    assert (written["text"], written["user"]["username"]) == ("Hello", "admin")
    assert (star["post"]["id"], star["user"]["username"]) == (post_id, "tess")
    assert (follow["user"]["username"], follow["follows_user"]["id"]) == ("tess", "1")


def test_a_stream_continues_where_it_stopped_or_where_it_is_told(site, cloud):
    post(site, "Too early")
    stream = App(site).stream()
    for text in ("One", "Two\r\nlines"):
        post(site, text)
    assert site.request("HEAD", stream.endpoint).expect().body == b""
    first, _ = stream.frames()
    cloud.forget()
    idle = stream.poll()
    assert (idle.body, idle.headers["Cache-Control"]) == (b"\r\n", "no-store")

    post(site, "Three")
    assert stream.texts(position=first["meta"]["position"]) == ["Two\nlines", "Three"]
    assert stream.texts() == []
    assert stream.texts(position=idle.headers["X-Stream-Position"]) == ["Three"]
    for bad in ({"position": 10**12}, {"position": -1}, {"wait": "nan"}):
        assert next(iter(bad)) in stream.poll(**bad).expect(400).text

    post(site, "Purged")
    assert stream.texts(purge=1) == stream.texts() == []
    post(site, "Last")
    assert stream.texts(auto_delete=1) == ["Last"]
    stream.poll().expect(404)


def test_a_backlog_comes_in_several_replies_with_nothing_lost_or_doubled(site, web):
    stream = App(site).stream()
    long = [entry(f"Story {n}", f"{n} " + "word " * 6000, date=n) for n in range(20)]
    site.topic(web.serve(rss(*long)))
    first, second = stream.frames(), stream.frames()
    assert 0 < len(first) < 20
    assert [frame["data"]["title"] for frame in first + second] == [f"Story {n}" for n in range(20)]


def test_a_reader_that_the_log_has_left_behind_is_told(site, web, cloud):
    stream = App(site).stream()
    site.topic(web.serve(rss(*numbered(2))))
    post(site, "Old")
    cloud.advance(days=8)
    post(site, "New")
    cloud.fire("reindex")
    cloud.forget()
    control, frame = stream.frames()
    assert (control["control"]["type"], frame["data"]["text"]) == ("overflow", "New")
    assert stream.frames() == []


def test_editing_a_filter_changes_its_streams_and_deleting_it_does_not(site):
    filter_id = make_filter(site, hashtag("rollout"))
    stream = App(site).stream(filter_id=filter_id)

    def passing():
        for text in ("#rollout", "#bug"):
            post(site, text)
        return stream.texts()

    assert passing() == ["#rollout"]
    body = {"match_policy": "include_any", "clauses": [hashtag("bug")]}
    data(site, "PUT", f"filters/{filter_id}", body)
    assert passing() == ["#bug"]
    data(site, "DELETE", f"filters/{filter_id}")
    assert passing() == ["#bug"]

    data(site, "DELETE", "posts/6")
    assert kinds(stream.frames()) == [("post", True)]


def test_authorized_userids_are_those_of_the_streams_own_app(site, web):
    filter_id = make_filter(site, clause("/data/user/id", "one_of", "$authorized_userids"))
    app, tess = App(site), site.add_user("tess")
    stream, other = app.stream(filter_id=filter_id), App(site).stream(filter_id=filter_id)
    as_tess = app.authorized_by(tess)
    post(tess, "By Tess")
    post(site, "By the admin")
    site.topic(web.serve(rss("By a feed", "And another")))
    assert (stream.texts(), other.texts()) == (["By Tess"], [])
    assert data(app.client, "GET", "apps/me/tokens/user_ids") == ["2"]

    data(as_tess, "DELETE", "token")
    post(tess, "After revoking")
    assert stream.texts() == []


def test_no_frame_crosses_organizations(site, outsider, web):
    ours, theirs = App(site).stream(), App(outsider).stream()
    post(site, "Ours")
    outsider.topic(web.serve(rss("Theirs")))
    assert (ours.texts(position=0), theirs.texts(position=0)) == (["Ours"], ["Theirs"])
