import json
import re

import feedparser
import pytest

from tests.support.feeds import EPOCH, entry, numbered, rss


@pytest.fixture
def token(site, web):
    """Stories 0 to 59, an hour apart."""
    return site.topic(web.serve(rss(*numbered(60))))


def numbers(site, token, **query):
    return [int(title.split()[1]) for title in site.titles(token, **query)]


def test_results_are_paged_newest_first(site, token):
    assert numbers(site, token) == list(range(59, 39, -1))
    assert numbers(site, token, count=3, skip=58) == [1, 0]
    assert len(numbers(site, token, count=10**30)) == 50
    assert numbers(site, token, count=0) == numbers(site, token, skip=10**11) == []
    assert site.get(f"/v2/topics/{token}/results?total=true").headers["X-Total-Count"] == "60"
    assert site.get(f"/v2/topics/{token}/results&skip=59").json[0]["title"] == "Story 0"


def test_date_bounds_are_exclusive_in_every_spelling(site, token):
    three = int(EPOCH.timestamp()) + 3 * 3600
    for after in (three, three * 1000, "2024-03-01T15:00:00Z", "2024-03-01T16:00:00 01:00"):
        assert numbers(site, token, min_date=after, max_date="2024-03-01T18:00:00") == [5, 4]
    assert numbers(site, token, max_date="2024-03-02")[0] == 11
    assert numbers(site, token, max_date="2024-03-01T13:00:00.5Z") == [1, 0]
    assert (
        numbers(site, token, min_date="9999-12-31")
        == numbers(site, token, max_date="0001-01-01")
        == []
    )


def test_paging_by_id_misses_nothing_among_items_of_one_second(site, web):
    token = site.topic(web.serve(rss(*(entry(f"Story {n}", date=0) for n in range(7)))))
    everything, paged = site.results(token), site.results(token, count=2)
    while page := site.results(token, count=2, max_id=paged[-1]["id"]):
        paged += page
    assert paged == everything
    assert all(re.fullmatch("[0-9a-f]{32}", result["id"]) for result in paged)
    assert site.results(token, min_id=everything[3]["id"]) == everything[:3]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("count", "many"),
        ("count", "-1"),
        ("skip", "1.5"),
        ("min_date", "yesterday"),
        ("max_date", "2015-13-01"),
        ("max_date", "9" * 40),
        ("min_id", "6dd447800d1b0133b29950e140978a72"),
        ("max_id", "x"),
        ("suppress_duplicates", "maybe"),
        ("term", "x" * 501),
        ("format", "pdf"),
        ("callback", "alert(1)"),
        ("callback", "a\n"),
    ],
)
def test_a_wrong_parameter_is_named(site, name, value):
    reply = site.get(f"/v2/topics/{site.topic()}/results", {name: value}).expect(400)
    assert f"Invalid {name}" in reply.json["message"]


def test_a_term_needs_all_its_words_and_ranks_titles_and_phrases_first(site, web):
    entries = [
        entry("Apart", "Open late: the source of our restaurants", date=4),
        entry("Phrase", "An open source restaurant, they say", date=3),
        entry("Open source", "An open source restaurant, they say", date=1),
        entry("Half", "Only open", date=5),
    ]
    token = site.topic(web.serve(rss(*entries)))
    assert site.titles(token, term="open source") == ["Open source", "Phrase", "Apart"]
    assert site.titles(token, query="restaurants", min_date="2024-03-01T15:30") == ["Apart"]
    assert site.titles(token, term="***") == []


def test_results_of_equal_relevance_come_newest_first_on_every_page(site, token):
    pages = [numbers(site, token, term="story", count=7, skip=skip) for skip in range(0, 60, 7)]
    assert [number for page in pages for number in page] == list(range(59, -1, -1))


def test_json_p_is_one_script_whatever_the_text(site, web):
    title = "</script><!-- \u2028"
    token = site.topic(web.serve(rss(entry(title, "a\u2028b"))))
    reply = site.get(f"/v2/topics/{token}/results.json", {"callback": "jQuery1_2.cb[0]"})
    assert reply.headers["Content-Type"].startswith("application/javascript")
    assert "<" not in reply.text
    assert json.loads(reply.text.removeprefix("jQuery1_2.cb[0](")[:-2]) == site.results(token)
    assert site.get("/v2/topics/x", {"callback": "f"}).text == 'f({"message":"Invalid topic"});'
    assert "callback" in site.get(f"/v2/topics/{token}/results.js").expect(400).json["message"]


def test_our_rss_and_json_feed_carry_the_same_items(site, web):
    audio = '<enclosure url="https://news.example/a.mp3?x=1&amp;y=2" type="audio/mpeg"/>'
    title = 'a < b && ]]> "c"'
    token = site.topic(
        web.serve(rss(entry(title, "<p>1 &lt; 2</p>", date=0, extra=audio))), name="<&>"
    )
    path, (result,) = f"/v2/topics/{token}/results", site.results(token)

    parsed = feedparser.parse(site.get(f"{path}.rss").body)
    assert not parsed.bozo
    (item,) = parsed.entries
    assert (item.id, item.title, item.link) == (result["id"], title, result["url"])
    assert (item.summary, item.content[0].value) == ("1 &lt; 2", "<p>1 &lt; 2</p>")
    assert item.enclosures[0].href == "https://news.example/a.mp3?x=1&y=2"

    feed = site.get(f"{path}.jsonfeed").json
    assert (feed["version"], feed["title"]) == ("https://jsonfeed.org/version/1.1", "<&>")
    assert (feed["items"][0]["title"], feed["items"][0]["id"]) == (title, result["id"])
    for media_type in ("application/rss+xml", "application/feed+json"):
        assert (
            site.get(path, headers={"Accept": media_type})
            .headers["Content-Type"]
            .startswith(media_type)
        )


def test_an_etag_holds_until_the_results_change(site, token):
    path = f"/v2/topics/{token}/results"
    first = site.get(path)
    known = {"If-None-Match": f'"other", W/{first.headers["ETag"]}'}
    unchanged = site.get(path, headers=known).expect(304)
    assert (unchanged.body, unchanged.headers["Access-Control-Allow-Origin"]) == (b"", "*")
    site.backstitch("POST", f"topics/{token}/filters", data=[{"type": "exclude", "phrase": "59"}])
    assert site.get(path, headers=known).expect(200).json[0]["title"] == "Story 58"


def test_a_warm_request_makes_at_most_three_dynamodb_calls(site, cloud, token):
    cloud.forget()
    site.results(token)
    for query in ({}, {"skip": 20}, {"term": "story", "suppress_duplicates": "true"}):
        with cloud.dynamodb_calls() as calls:
            site.results(token, **query)
        assert 1 <= calls.total() <= 3


def test_api_1_reads(site, token):
    site.backstitch("POST", f"topics/{token}/filters", data=[{"type": "exclude", "phrase": "59"}])
    details = site.get("/v1/topic/details.json", {"token": token}).json
    assert (details["uid"], details["api_token"], details["filters"][0]["phrase"]) == (
        1,
        token,
        "59",
    )
    assert (details["feeds"][0]["uid"], details["feeds"][0]["service_name"]) == (1, "rss")
    fetched = site.get("/v1/topic/fetch.json", {"token": token, "count": 2, "skip": 1}).json
    assert [r["uid"] for r in fetched] == [r["id"] for r in site.results(token, count=2, skip=1)]
    assert len(site.get("/v1/topic/filter.json", {"token": token, "term": "7"}).json) == 1
    assert site.get("/v1/topic/filter", {"token": token}).expect(400).json == {
        "message": "term is required"
    }
    assert site.get("/v1/topic/fetch").expect(404).json == {"message": "Invalid topic"}
