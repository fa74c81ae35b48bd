"""Real feeds and subscription lists, against the values in their manifest."""

import html

import pytest

from tests.support import corpus

# One of its entries has no title, link or text, so there is nothing to show.
HAS_A_BLANK_ENTRY = "feeds/miniflux--no_encoding_ISO-8859-1.xml"


@pytest.mark.parametrize("file", corpus.files("feeds"))
def test_a_real_feed_yields_its_entries_once(site, web, file):
    body, expected = corpus.read(file), file["expected"]
    url = web.serve(body)
    token = site.topic(url)
    results, (source,) = site.all_results(token), site.sources(token)

    if file["broken_on_purpose"]:
        assert results == []
        assert "cut off" in source["last_error"]
        return
    # Entries that share an id but differ in link or title are all kept.
    blank = file["file"] == HAS_A_BLANK_ENTRY
    assert len(results) == expected["distinct_by_id_link_title"] - blank
    assert source["name"] == html.unescape(expected["feed_title"])
    assert all(result["title"] for result in results)
    if expected["first_title"]:
        assert expected["first_title"] in [result["title"] for result in results]

    web.serve(body + b"\n", url)
    (job,) = site.refresh(token)
    assert job["result"] == {"added": 0, "updated": 0, "skipped": 0}
    assert site.all_results(token) == results


@pytest.mark.parametrize("file", corpus.files("opml"))
def test_a_real_subscription_list_imports_whole(make_server, file):
    site = make_server().start()
    token = site.topic()
    started = site.manage("POST", "imports/opml", query={"topic": token}, data=corpus.read(file))

    assert site.finish(started)["result"]["skipped"] == []
    # These two list one address twice, with and without the slash after its host.
    respelt = file["file"].startswith("opml/rsparser--Subs")
    assert len(site.sources(token)) == file["expected"]["distinct_feed_urls"] - respelt
