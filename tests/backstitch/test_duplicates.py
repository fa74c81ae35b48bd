import random

import pytest

from tests.support.feeds import entry, rss

DISTINCT = {"suppress_duplicates": "true"}


def story(seed, changed=0):
    words = [f"w{n}" for n in random.Random(seed).choices(range(5000), k=200)]
    for place in range(changed):
        words[place * 25] = "edited"
    return " ".join(words)


def topic_of(site, web, *feeds):
    """Each feed is crawled before the next is added, so their items arrive in this order."""
    token = site.topic()
    for entries in feeds:
        source = {"service": "rss", "value": web.serve(rss(*entries))}
        site.backstitch("POST", f"topics/{token}/sources", data=[source]).expect()
        site.backend.work()
    return token


def test_copies_are_known_by_their_page_or_their_text(site, web):
    token = topic_of(
        site,
        web,
        [
            entry("By page", link="https://www.wire.example/a/", date=1),
            entry("By text", story(1), date=2),
        ],
        [
            entry("Page copy", link="http://wire.example/a?utm_source=x#more", date=3),
            entry("Text copy", story(1, changed=8), date=4),
            entry("Other page", link="https://wire.example/a?id=2", date=5),
            entry("Other text", story(2), date=6),
        ],
    )
    assert len(site.titles(token)) == 6
    assert site.titles(token, **DISTINCT) == ["Other text", "Other page", "By text", "By page"]


@pytest.mark.parametrize("link", ["https://pod.example/", "https://pod.example/episodes"])
def test_a_link_that_episodes_share_makes_no_copies(site, web, link):
    feeds = [[entry(f"{show} {n}", "Notes", link=link) for n in (1, 2)] for show in "AB"]
    assert len(site.titles(topic_of(site, web, *feeds), **DISTINCT)) == 4


def test_a_copy_stands_in_when_a_filter_drops_the_first(site, web):
    token = topic_of(site, web, *([entry(name, story(1))] for name in ("First", "Second", "Third")))
    site.backstitch(
        "POST", f"topics/{token}/filters", data=[{"type": "exclude", "phrase": "first"}]
    )
    assert site.titles(token, **DISTINCT) == ["Second"]
    assert site.titles(token, term="third", **DISTINCT) == ["Third"]


def test_each_story_shows_once_however_the_pages_are_cut(site, web):
    hours = iter(random.Random(0).sample(range(100), 36))
    feeds = [
        [entry(f"{n} {side}", story(n), date=next(hours)) for n in range(12)] for side in "abc"
    ]
    token = topic_of(site, web, *feeds)
    whole = site.results(token, **DISTINCT)
    assert sorted(result["title"] for result in whole) == sorted(f"{n} a" for n in range(12))

    assert [
        r for n in range(0, 15, 5) for r in site.results(token, count=5, skip=n, **DISTINCT)
    ] == whole
    for bound, field in (("max_id", "id"), ("max_date", "published_at")):
        paged = site.results(token, count=2, **DISTINCT)
        while page := site.results(token, count=2, **{bound: paged[-1][field]}, **DISTINCT):
            paged += page
        assert paged == whole
