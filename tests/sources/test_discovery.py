"""`crawl_url`, a page given as a feed, and pasting any address."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chalicelib.sources import clues, profiles
from tests.support.feeds import rss
from tests.support.services.open import BlueskyUser


def page(head="", body=""):
    return f"<!DOCTYPE html><html><head>{head}</head><body>{body}</body></html>"


def declared(href, title=""):
    return f'<link rel="alternate" type="application/rss+xml" title="{title}" href="{href}">'


def crawl(site, token, url):
    return site.backstitch("POST", f"topics/{token}/sources", crawl_url=url).expect().json


def discover(site, url):
    found = site.manage("POST", "sources/discover", {"url": url}).expect().json["sources"]
    return [(one["service"], one["value"], one["refusal"] is None) for one in found]


def test_crawl_url_adds_a_sites_feeds_and_accounts(site, cloud, web):
    BlueskyUser(cloud, web).count = 1
    feed = web.serve(rss("One"), "/blog/news.xml")
    links = """
        <a href="https://bsky.app/profile/ann.example.com">Us</a>
        <a href="https://twitter.com/Rockets">Us</a> <a href="//x.com/rockets/">Us again</a>
        <a href="https://twitter.com/intent/tweet?text=hi">Share</a>
        <a href="https://www.facebook.com/sharer.php?u=x">Share</a>
        <a href="https://github.com/gohugoio/hugo">Built with</a>
        <a href="https://toots.example/@friend">A friend</a>
    """
    head = f'<base href="/blog/">{declared("news.xml")}{declared("c", "Rockets » Comments Feed")}'
    token, home = site.topic(), web.serve(page(head, links))
    made = crawl(site, token, home)
    assert [(one["service"], one["value"]) for one in made["sources"]] == [
        ("rss", feed),
        ("bluesky_user", "ann.example.com"),
    ]
    assert [error["message"] for error in made["errors"]] == [
        "Service not authorized: twitter_user"
    ]
    cloud.work()
    assert len(site.results(token)) == 2
    assert crawl(site, token, home)["errors"][-1]["message"] == "Source already added"


def test_crawl_url_tries_the_usual_paths_and_takes_a_feed_itself(site, web):
    feed, token = web.serve(rss("One"), "/atom.xml"), site.topic()
    web.serve(page(body="Not found, with a 200"), "/feed")
    assert crawl(site, token, web.serve(page()))["sources"][0]["value"] == feed
    assert crawl(site, site.topic(), feed)["sources"][0]["value"] == feed


def test_a_crawl_url_that_fails_says_why_and_the_data_goes_ahead(site, web):
    token = site.topic()
    for url, cause in [
        (web.serve(page()), "No feeds or social accounts found"),
        (web.serve("", status=503), "HTTP 503"),
        (web.serve(bytes(range(256))), "not an RSS"),
        ("ftp://127.0.0.1/", "http or https"),
    ]:
        data = {"service": "rss", "value": web.serve(rss("One"))}
        made = site.backstitch("POST", f"topics/{token}/sources", crawl_url=url, data=data).json
        assert (len(made["sources"]), made["errors"][0]["crawl_url"]) == (1, url)
        assert cause in made["errors"][0]["message"]


def test_a_page_given_as_a_feed_resolves_to_its_feed_and_follows_it(site, web):
    old = web.serve(rss("One"))
    home = web.serve(page(declared("/missing") + declared(old)))
    token = site.topic(home)
    site.refresh(token)
    assert (site.titles(token), site.sources(token)[0]["value"]) == (["One"], home)
    assert (len(web.visits_to(home)), len(web.visits_to(old))) == (1, 2)

    web.serve("", old, status=404)
    web.serve(page(declared(web.serve(rss("Two", "One")))), home)
    assert [site.refresh(token)[0]["state"] for _ in range(2)] == ["failed", "done"]
    assert site.titles(token) == ["Two", "One"]


def test_an_outage_page_at_a_feeds_address_does_not_lead_to_another_feed(site, web):
    web.serve(rss("The whole site"), "/feed")
    token = site.topic(web.serve(page(body="Back soon"), "/sport/rss.xml"))
    assert site.titles(token) == []
    assert "leads to no feed" in site.sources(token)[0]["last_error"]


def test_any_pasted_address_gives_sources_to_choose_from(site, web):
    me = '<a rel="me noopener" href="https://toots.example/@ann">Me</a>'
    home = web.serve(page('<meta name="twitter:site" content="@ann">', me))
    assert discover(site, home) == [
        ("mastodon_user", "ann@toots.example", True),
        ("twitter_user", "ann", False),
        ("sitemap", home, True),
    ]
    assert discover(site, "github.com/a/b") == [("github_releases", "a/b", True)]
    sitemap = web.serve("<urlset></urlset>")
    assert discover(site, sitemap) == [("sitemap", sitemap, True)]
    assert site.manage("GET", "sources").json["sources"] == []
    assert site.manage("POST", "sources/discover", {"url": "no"}).expect(400).json["field"] == "url"
    site.add_user("max").manage("POST", "sources/discover", {"url": home}).expect(403)


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("https://www.youtube.com/@Rockets/videos", ("youtube_user", "Rockets")),
        ("https://www.youtube.com/watch?v=abc", None),
        ("https://m.facebook.com/pages/Rockets/123/", ("facebook_user", "123")),
        ("https://www.instagram.com/p/abc/", None),
        ("https://x.com/ann/status/1", None),
        ("https://x.com.evil.example/ann", None),
        ("https://old.reddit.com/r/space/", ("subreddit", "space")),
        ("https://www.tumblr.com/tagged/rocket%20art", ("tumblr_tagged", "rocket art")),
    ],
)
def test_an_accounts_page_is_told_from_other_pages(url, expected):
    assert profiles.recognise(url) == expected


PIECES = st.sampled_from(
    ['<a rel=me href="', "<link rel=alternate type=application/rss+xml href", "<base href", ">"]
)


@given(st.lists(PIECES | st.sampled_from(['"', "=", "//", "/feed", "javascript:"]) | st.text()))
def test_any_page_yields_only_web_addresses(pieces):
    found = clues.in_page("".join(pieces), "https://news.example/")
    assert all(url.startswith(("http://", "https://")) for url in [*found.feeds, *found.guesses])
