"""What needs real threads, sockets or a crash."""

import threading
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest

from tests.support.appnet import App, Receiver, clause, make_filter, post
from tests.support.feeds import numbered, rss
from tests.support.web import Page


@pytest.fixture
def release():
    """What a hanging receiver waits for."""
    event = threading.Event()
    yield event
    event.set()


def test_every_matching_event_arrives_despite_failures_and_a_kill(make_server, web, release):
    server = make_server(webhook_seconds=200)
    site = server.start()
    unwanted = clause("/data/title", "equals", "Story 3")
    receiver = Receiver(site, web, filter_id=make_filter(site, unwanted, policy="exclude_any"))

    def fail_then_hang(visit):
        if len(receiver.visits) == 10:
            release.wait()
            return None
        return Page(status=500 if len(receiver.visits) <= 4 else 200)

    receiver.answer = fail_then_hang
    site.topic(web.serve(rss(*numbered(30))))
    site.wait(lambda: len(receiver.visits) == 10)
    post(site, "Last words")
    server.kill()
    assert len(receiver.accepted) < 10

    server.start()
    expected = {f"Story {n}" for n in range(30) if n != 3} | {"Last words"}
    site.wait(lambda: set(receiver.titles) == expected, tries=3000)
    assert len({(v.headers["webhook-id"], v.body) for v in receiver.visits}) == len(expected)


def test_hanging_receivers_hold_up_neither_other_receivers_nor_jobs(make_server, web, release):
    site = make_server(webhook_seconds=200).start()
    hanging = [Receiver(site, web) for _ in range(15)]
    for receiver in hanging:
        receiver.answer = lambda _: release.wait() and Page()
    healthy = Receiver(site, web)
    feed = web.serve(rss("One"))
    token = site.topic(feed)
    site.wait(lambda: all(receiver.visits for receiver in hanging))

    web.serve(rss("Two", "One"), feed)
    assert site.refresh(token)[0]["state"] == "done"
    site.wait(lambda: healthy.titles == ["One", "Two"])
    assert [len(receiver.visits) for receiver in hanging] == [1] * 15
    release.set()
    site.wait(lambda: all(receiver.titles == ["One", "Two"] for receiver in hanging))


def test_long_polls_wait_for_a_frame_but_leave_threads_for_other_requests(make_server):
    site = make_server().start()
    stream = App(site).stream()
    with ThreadPoolExecutor(20) as pool:
        polls = as_completed([pool.submit(stream.poll, wait=60) for _ in range(20)])
        turned_away = [next(polls).result() for _ in range(12)]
        post(site, "Hello")
        waited = [poll.result() for poll in polls]
    assert {(reply.body, reply.headers["Retry-After"]) for reply in turned_away} == {(b"\r\n", "1")}
    assert [reply.json["data"]["text"] for reply in waited] == ["Hello"] * 8
    assert stream.frames(wait=0.1) == []
