"""Feeds as people really publish them."""

import codecs
import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.feeds import entry, rss

ATOM = '<feed xmlns="http://www.w3.org/2005/Atom" {}><title>Atom</title>{}</feed>'


def only_result(site, web, body, **options):
    (result,) = site.results(site.topic(web.serve(body, **options)))
    return result


def test_an_entry_becomes_a_whole_result(site, web):
    extra = (
        "<author>ann@news.example (Ann Lee)</author><category>Space</category>"
        "<comments>https://news.example/c</comments>"
        '<enclosure url="https://news.example/a.mp3" length="12" type="audio/mpeg"/>'
        '<media:content url="https://news.example/big.jpg" width="640" height="480"/>'
        '<media:thumbnail url="https://news.example/small.jpg"/>'
    )
    body = '<p>One</p><p>t<b>w</b>o <img src="/in.png"><img src="/t.gif" width="1"></p>'
    result = only_result(site, web, rss(entry("Launch", body, date=0, extra=extra)))

    assert result["type"] == "article"
    assert (result["plain_text"], result["description"]) == ("One\ntwo", "One two")
    assert result["published_at"] == "2024-03-01T12:00:00Z"
    assert (result["author"], result["categories"]) == ({"name": "Ann Lee"}, ["Space"])
    assert result["comments_url"] == "https://news.example/c"
    assert result["enclosures"] == [
        {"url": "https://news.example/a.mp3", "type": "audio/mpeg", "length": 12}
    ]
    assert result["images"] == {
        "thumbnail": {"url": "https://news.example/small.jpg", "width": None, "height": None},
        "full_size": {"url": "https://news.example/big.jpg", "width": 640, "height": 480},
        "other": [{"url": "https://news.example/in.png", "width": None, "height": None}],
    }
    assert (result["origin"]["name"], result["origin"]["url"]) == ("Daily", result["url"])


def test_feed_html_cannot_run_script(site, web):
    body = (
        '<p onclick="a()" style="x">Hi</p><script>b()</script><a href="javascript:c()">there</a>'
        '<iframe src="https://x.example"></iframe><img src="x" onerror="d()"><svg onload="e()"/>'
    )
    result = only_result(site, web, rss(entry("T", body, link="javascript:f()")))
    assert "()" not in result["full_text"]
    assert "iframe" not in result["full_text"]
    assert (result["plain_text"], result["url"]) == ("Hi\nthere", None)


def test_links_are_absolute_under_nested_bases(site, web):
    content = (
        '<content type="xhtml" xml:base="c/"><div xmlns="http://www.w3.org/1999/xhtml">'
        '<p xml:base="deep/"><a href="z">z</a></p><img src="i.png"/></div></content>'
    )
    item = f'<entry xml:base="2024/"><id>1</id><title>T</title><link href="p"/>{content}</entry>'
    result = only_result(site, web, ATOM.format('xml:base="/blog/"', item))
    assert result["url"] == f"{web.root}/blog/2024/p"
    assert f'href="{web.root}/blog/2024/c/deep/z"' in result["full_text"]
    assert result["images"]["full_size"]["url"] == f"{web.root}/blog/2024/c/i.png"


def test_a_relative_link_resolves_against_the_feed_and_a_body_against_its_page(site, web):
    result = only_result(site, web, rss(entry("T", '<img src="a.png">', link="/posts/1/")))
    assert result["images"]["full_size"]["url"] == f"{web.root}/posts/1/a.png"


def test_a_bare_ampersand_leaves_a_link_intact(site, web):
    item = "<item><title>Q&A</title><link>https://news.example/?a=1&copy=2&amp;b=3</link></item>"
    result = only_result(site, web, rss(item))
    assert (result["title"], result["url"]) == ("Q&A", "https://news.example/?a=1&copy=2&b=3")


@pytest.mark.parametrize(
    ("written", "title"),
    [
        ("Tom &amp; Jerry&#8217;s &eacute;clair", "Tom & Jerry’s éclair"),
        ("Tom &amp;amp;amp; Jerry", "Tom & Jerry"),
        ("1 < 2 and 3 > 2", "1 < 2 and 3 > 2"),
        ("if a&lt;b then", "if a<b then"),
        ("if a<b then stop", "if a<b then stop"),
        ("<![CDATA[The <div> tag & Vec<T>]]>", "The <div> tag & Vec<T>"),
        ("Using Vec<T> well", "Using Vec<T> well"),
        ("&lt;b&gt;Bold&lt;/b&gt; move", "Bold move"),
        ("  Two\n lines\x08 ", "Two lines"),
        ("", "The body stands in"),
    ],
)
def test_a_title_is_whole_plain_text(site, web, written, title):
    item = f"<item><title>{written}</title><description>The body stands in</description></item>"
    assert only_result(site, web, rss(item))["title"] == title


FRENCH = "Œuvres d’été à Noël, déjà vues"
RUSSIAN = "Сегодня в городе открылась новая библиотека для детей и взрослых"
JAPANESE = "東京の新しい図書館が今日開館しました。多くの人が訪れています"


@pytest.mark.parametrize(
    ("title", "encoding", "declared", "header"),
    [
        (FRENCH, "utf-8", None, None),
        (FRENCH, "utf-8", "utf-8", "iso-8859-1"),
        (FRENCH, "utf-8", "iso-8859-1", None),
        (FRENCH, "utf-8-sig", "utf-8", "us-ascii"),
        (FRENCH, "utf-16", "utf-16", "utf-8"),
        (FRENCH, "utf-16-be", "utf-16", None),
        (FRENCH, "cp1252", "iso-8859-1", None),
        (FRENCH, "cp1252", "utf-8", "utf-8"),
        (FRENCH, "cp1252", None, "no-such-charset"),
        (RUSSIAN, "cp1251", "windows-1251", "utf-8"),
        (RUSSIAN, "koi8-r", None, "koi8-r"),
        (RUSSIAN, "cp1251", None, "iso-8859-1"),
        (JAPANESE, "shift_jis", "Shift_JIS", "iso-8859-1"),
        (JAPANESE, "iso2022_jp", "ISO-2022-JP", None),
        (JAPANESE, "euc_jp", None, None),
    ],
)
def test_any_encoding_gives_the_text_of_a_clean_copy(site, web, title, encoding, declared, header):
    declaration = f"<?xml version='1.0' encoding='{declared}'?>" if declared else ""
    body = rss(entry(title), declaration=declaration).encode(encoding)
    headers = {"Content-Type": f"text/xml; charset={header}"} if header else {}
    assert only_result(site, web, body, headers=headers)["title"] == title


@pytest.mark.parametrize(
    "date", [None, "Fri, 01 Jan 2100 00:00:00 GMT", "March 2024", "01/02/2024"]
)
def test_without_a_believable_date_an_item_keeps_the_time_it_was_first_seen(site, cloud, web, date):
    url = web.serve(rss(entry("T", "first", date=date)))
    token = site.topic(url)
    first_seen = site.results(token)[0]["published_at"]
    assert datetime.now(UTC) - datetime.fromisoformat(first_seen) < timedelta(minutes=5)

    web.serve(rss(entry("T", "edited", date=date)), url)
    cloud.advance(days=2)
    (result,) = site.results(token)
    assert (result["plain_text"], result["published_at"]) == ("edited", first_seen)


LAUGHS = '<!DOCTYPE r [<!ENTITY a "ha"><!ENTITY b "&a;&a;&a;">]>' + rss(
    "<item>&b;</item>", declaration=""
)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("<!DOCTYPE html><html><body>We value your privacy <rss></rss></body></html>", "web page"),
        (rss("One", "Two")[:-40], "cut off"),
        ('{"items": [{"id": "1"', "cut off"),
        ('{"error": "nope"}', "not a JSON Feed"),
        ("[" * 100_000, "damaged"),
        ("", "empty"),
        (bytes(range(256)), "not an RSS, Atom or JSON feed"),
        (LAUGHS, "entit"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_what_is_not_a_feed_is_an_error_on_the_source_and_items_stay(site, web, body, cause):
    url = web.serve(rss("Kept"))
    token = site.topic(url)
    web.serve(body, url)
    (job,), (source,) = site.refresh(token), site.sources(token)
    assert (job["state"], source["state"]) == ("failed", "failing")
    assert cause in job["error"] == source["last_error"]
    assert site.titles(token) == ["Kept"]


def test_an_external_entity_is_never_read(site, web, tmp_path):
    (tmp_path / "secret").write_text("hunter2")
    doctype = f'<!DOCTYPE rss [<!ENTITY x SYSTEM "file://{tmp_path}/secret"><!ENTITY co "Acme">]>'
    body = rss("<item><title>&co; &x;</title></item>", declaration=doctype)
    assert only_result(site, web, body)["title"] == "Acme &x;"


def test_a_body_that_names_a_file_is_not_opened(site, web, tmp_path):
    (tmp_path / "feed.xml").write_text(rss("Local"))
    assert site.results(site.topic(web.serve(str(tmp_path / "feed.xml")))) == []


def test_noise_around_the_feed_is_ignored(site, web):
    body = f"\n<b>Warning</b>: deprecated\n{rss('One')}<script>track()</script>"
    assert only_result(site, web, body)["title"] == "One"


def test_a_json_feed_keeps_its_good_entries_among_bad_ones(site, web):
    good = {
        "id": 7,
        "url": "/seven",
        "title": "Seven \ud83d",
        "content_text": "1 < 2",
        "date_published": "2024-03-01T13:00:00+01:00",
        "authors": [{"name": "Ann"}],
        "tags": ["x", None, {}],
        "attachments": [{"url": "a.mp3", "size_in_bytes": "big"}, 3],
    }
    items = [None, "text", {"id": [], "title": {"a": 1}}, good]
    result = only_result(site, web, codecs.BOM_UTF8 + json.dumps({"items": items}).encode())
    assert (result["url"], result["full_text"]) == (f"{web.root}/seven", "<p>1 &lt; 2</p>")
    assert (result["published_at"], result["author"]["name"]) == ("2024-03-01T12:00:00Z", "Ann")


def test_deeply_nested_html_keeps_its_text(site, web):
    body = "<div>" * 50_000 + "bottom"
    assert only_result(site, web, rss(entry("Deep", body)))["plain_text"] == "bottom"
