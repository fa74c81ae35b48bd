"""Which entries are new, and which are ones we have seen."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chalicelib.items import identity
from chalicelib.items.identity import Mark
from tests.support.feeds import entry, rss

A, B = "https://news.example/a", "https://news.example/b"


def two_polls(site, web, first, second):
    url = web.serve(rss(*first))
    token = site.topic(url)
    before = site.results(token)
    web.serve(rss(*second) + "\n", url)
    site.refresh(token)
    return before, site.results(token)


@pytest.mark.parametrize("guid", ["same", "", " ", None])
def test_entries_with_one_guid_or_none_are_all_kept_once(site, web, guid):
    entries = [
        entry("One", guid=guid, link=A),
        entry("Two", guid=guid, link=A),
        entry("Two", guid=guid, link=B),
    ]
    before, after = two_polls(site, web, entries, entries)
    assert len(before) == 3
    assert after == before


def test_a_rolling_feed_with_one_guid_overwrites_nothing(site, web):
    one, two, three = (entry(title, guid="same") for title in ("One", "Two", "Three"))
    _, after = two_polls(site, web, [two, one], [three, two])
    assert [result["title"] for result in after] == ["Three", "Two", "One"]


@pytest.mark.parametrize(
    "edited",
    [
        entry("Old", "new text", guid="2", link=A, date=1),
        entry("Old", "new text", guid="2", link=f"{A}?utm_source=rss&fbclid=9", date=5),
        entry("New", "new text", guid="2", link=A, date=1),
        entry("New", "new text", guid="1", link=A, date=5),
        entry("New", "new text", guid="1", link=B, date=1),
        entry("Old", "new text", guid=None, link=A.replace("https", "http"), date=1),
    ],
)
def test_an_edited_entry_updates_its_item_and_keeps_the_id(site, web, edited):
    original = entry("Old", "old text", guid="1", link=A, date=1)
    (before,), (after,) = two_polls(site, web, [original], [edited])
    assert (after["id"], after["published_at"]) == (before["id"], before["published_at"])
    assert after["plain_text"] == "new text"


def test_an_edit_is_searchable_and_the_old_text_is_not(site, web):
    url = web.serve(rss(entry("Title", "walrus")))
    token = site.topic(url)
    assert site.titles(token, term="walrus") == ["Title"]
    web.serve(rss(entry("Title", "narwhal")), url)
    site.refresh(token)
    assert (site.titles(token, term="walrus"), site.titles(token, term="narwhal")) == (
        [],
        ["Title"],
    )


def test_episodes_that_share_a_link_are_separate_items(site, web):
    one, two, three = (entry(f"Episode {n}", link=A, date=n) for n in (1, 2, 3))
    _, after = two_polls(site, web, [two, one], [three, two])
    assert len(after) == 3


def test_posts_told_apart_by_fragment_are_separate_items(site, web):
    posts = [entry(body=f"Note {n}", guid=None, link=f"{A}#n{n}") for n in (1, 2)]
    before, _ = two_polls(site, web, posts, posts)
    assert len(before) == 2


def test_an_id_that_is_not_an_address_does_not_become_the_link(site, web):
    token = site.topic(
        web.serve(rss(entry("Bare", guid="42", link=None), entry("Web", guid=A, link=None)))
    )
    assert [result["url"] for result in site.results(token)] == [None, A]


parts = st.sampled_from(["", "x", "y", "z"])
marks = st.lists(st.builds(Mark, parts, parts, parts, st.integers(0, 2), parts), max_size=8)


@given(marks, marks, st.randoms())
def test_a_reply_that_has_been_stored_adds_nothing_the_next_time(known, reply, random):
    entries = [reply[position] for position in identity.distinct(reply)]
    pairs = identity.match(entries, known)
    assert len(set(pairs.values())) == len(pairs)
    for position, mark in enumerate(entries):
        if position in pairs:
            known[pairs[position]] = mark
        else:
            known.append(mark)
    random.shuffle(entries)
    assert len(identity.match(entries, known)) == len(entries)
