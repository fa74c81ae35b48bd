"""Against a started server: concurrent writers and pollers, and a reply too large for Lambda."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.feeds import entry, rss
from tests.support.studio import Studio

WRITERS, ROUNDS = 3, 6


@pytest.fixture
def studio(make_server, web):
    return Studio(make_server(host_gap_seconds=0).start(), web)


def test_pollers_miss_nothing_and_no_edit_is_lost_while_writers_run(studio, web):
    site = studio.client
    first = WRITERS * ROUNDS + 1
    topic = studio.follow(web.serve(rss(*(f"Seed {n}" for n in range(first)))))
    finished = threading.Event()

    def crawl(writer):
        for round_ in range(ROUNDS):
            url = web.serve(rss(*(f"Post {writer}.{round_}.{n}" for n in range(4))))
            data = [{"service": "rss", "value": url}]
            site.backstitch("POST", f"topics/{studio.tokens[topic]}/sources", data=data).expect()

    def edit(writer):
        for round_ in range(ROUNDS):
            studio.act(first, AddPostTag=f"{writer}.{round_}")
            studio.act(1 + writer * ROUNDS + round_, SetPriority=3)

    def poll_ids():
        seen = [0]
        while True:
            last_round = finished.is_set()
            page = studio.posts(topic, sinceId=seen[-1], sortBy="blogPostId-ascending", limit=7)
            seen += [int(post["id"]) for post in page]
            if last_round and not page:
                return seen[1:]

    def poll_events():
        latest, since = {}, 0
        while True:
            last_round = finished.is_set()
            query = {"eventsSince": since, "includeWorkflow": "true", "limit": 1000}
            reply = studio.call("GET", "posts", topics=topic, **query).expect()
            latest |= {int(post["id"]): post for post in reply.json["data"]}
            since = reply.headers["Workflow-As-Of-Date"]
            if last_round:
                return latest

    with ThreadPoolExecutor(2 + 2 * WRITERS) as pool:
        ids, events = pool.submit(poll_ids), pool.submit(poll_events)
        try:
            for task in [pool.submit(work, n) for n in range(WRITERS) for work in (crawl, edit)]:
                task.result()
            site.wait(lambda: all(s["state"] != "new" for s in site.sources(studio.tokens[topic])))
        finally:
            finished.set()

    assert ids.result() == list(range(1, first + WRITERS * ROUNDS * 4 + 1))
    assert sorted(events.result()) == list(range(1, first + 1))
    assert len(events.result()[first]["tags"]) == WRITERS * ROUNDS
    assert len(studio.history(first)["workflow"]) == WRITERS * ROUNDS


def test_a_thousand_long_posts_come_whole_through_a_redirect(studio, web):
    body = "The harbour was quiet on that morning, and the boats lay still. " * 100
    topic = studio.follow(web.serve(rss(*(entry(f"Post {n}", body) for n in range(1000)))))

    moved = studio.call("GET", "posts", topics=topic, limit=1000)
    reply = studio.client.get(moved.expect(303).headers["Location"]).expect()

    assert len(reply.body) > 6 * 1024 * 1024
    assert [post["content"] for post in reply.json["data"]] == [body.strip()] * 1000
    assert reply.json["meta"] == {
        "totalCount": 1000,
        "maxBlogPostId": int(moved.headers["X-R6-Max-BlogPostId"]),
        "workflowAsOfDate": int(moved.headers["Workflow-As-Of-Date"]),
    }


def test_a_token_can_travel_in_the_header_that_clients_use(studio):
    login = {"username": studio.client.username, "password": studio.client.password}
    granted = studio.client.post("/oauth/token", form={"grant_type": "password", **login}).expect()

    reply = studio.client.get(
        "/v3/users/me", headers={"access_token": granted.json["access_token"]}
    )

    assert reply.expect().json["data"][0]["username"] == login["username"]
