from tests.support.appnet import App, Receiver, data
from tests.support.bookie import Bookie
from tests.support.web import Page


def test_no_frame_or_delivery_carries_a_bookmark_that_is_or_turns_private(site, web, cloud):
    cloud.configure(fetch_bookmarks=False)
    stream, receiver = App(site).stream("post", "star"), Receiver(site, web)
    receiver.answer = Page(status=500)
    site.topic(sources=[{"service": "bookmarks", "value": "user:admin"}])
    bookie = Bookie(site)
    bookie.save("https://a.example/secret", description="Secret", is_private=True)
    regretted = bookie.save("https://a.example/regret", description="Regret", is_private=False)
    bookie.save("https://a.example/shared", description="Shared", is_private=False)
    cloud.work()
    data(site, "POST", "posts/1/star")
    assert [frame["meta"]["type"] for frame in stream.frames()] == ["post", "post", "star"]

    bookie.change(regretted, is_private=True)
    assert "Regret" not in receiver.manage("GET", "deliveries/1").expect().text
    receiver.answer = Page()
    cloud.advance(minutes=10)
    assert stream.texts(position=0) == receiver.titles == ["Shared"]
    assert receiver.states() == ["delivered", "withdrawn"]
    receiver.manage("POST", "deliveries/1/replay").expect(409)
    assert not any(b"Secret" in visit.body for visit in receiver.visits)
