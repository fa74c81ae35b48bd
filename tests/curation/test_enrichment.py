import io

import pytest
from PIL import Image

from tests.support import curation
from tests.support.curation import PROSE, approve, html_page, picture
from tests.support.feeds import entry, rss
from tests.support.web import Page

QUOTE = "“We have never carried so many people in one winter,” said Mara Voss, the chair."
STORY = f"<article><h1>Winter timetable</h1><p>{PROSE}</p><p>{QUOTE}</p></article>"
WALL = (
    "<article><h1>Before you continue</h1><p>We and our partners use cookies and similar means to "
    "store and read information on your device, to measure audiences and to personalise adverts. "
    "Choose Accept all to give your consent, or Reject all. You can change this at any time in "
    "the privacy settings at the foot of any page.</p></article>"
)


def enriched(site, url=None, **fields):
    article_id = approve(site, url, **fields)["id"]
    site.backend.work()
    return site.manage("GET", f"articles/{article_id}").json


def from_feed(site, web, link, body="The feed's own words."):
    (result,) = site.results(site.topic(web.serve(rss(entry("Feed title", body, link=link)))))
    return enriched(site, item=result["id"])


def test_an_address_alone_becomes_a_whole_article(site, web):
    image = web.serve(picture(), "/lead.png")
    head = """<title>Winter timetable</title>
        <meta property="og:site_name" content="Harbour Post">
        <meta property="og:image" content="/lead.png">
        <meta name="author" content="Jo Reed">
        <meta name="description" content="Boats &amp; times">
        <meta property="article:published_time" content="2024-01-05T10:00:00+01:00">"""
    frames = """
        <iframe src="//www.youtube.com/embed/abcDEF12345?rel=0" width=853 height=480></iframe>
        <iframe src="https://ads.example/?youtube.com/embed/abcDEF99999"></iframe></article>
        <aside><iframe src="https://player.vimeo.com/video/1"></iframe></aside>"""
    curation.entity(site, "Mara Voss", type="Person")
    stored = enriched(site, web.serve(html_page(STORY.replace("</article>", frames), head)))
    assert PROSE.strip() in stored["text"]

    article = curation.article(site, 1)
    assert (article["title"], article["snippet"]) == ("Winter timetable", "Boats &amp; times")
    assert (article["pub_date"], article["image"]) == ("2024-01-05T09:00:00", image)
    assert article["publisher"] == {"id": 1, "name": "Harbour Post", "domain": "127.0.0.1"}
    assert article["authors"] == [{"name": "Jo Reed"}]
    assert [topic["slug"] for topic in article["topics"]] == ["mara-voss"]
    assert article["quotes"] == [
        {"text": "We have never carried so many people in one winter", "person": "Mara Voss"}
    ]
    player = "https://www.youtube-nocookie.com/embed/abcDEF12345"
    size = 'width="853" height="480"'
    assert article["videos"] == [
        {
            "embed_html": f'<iframe src="{player}" {size} allowfullscreen></iframe>',
            "src_url": player,
            "dimensions": "853x480",
            "content_type": "video/x-embed-youtube",
            "video_id": "abcDEF12345",
        }
    ]
    thumbnail = site.get(article["thumbnail"]).expect()
    assert "immutable" in thumbnail.headers["Cache-Control"]
    assert Image.open(io.BytesIO(thumbnail.body), formats=["JPEG"]).size == (960, 600)
    assert f'src="{player}"' in site.get(article["curata_url"]).text


def test_the_page_adds_its_text_but_overrules_neither_the_feed_nor_an_editor(site, web):
    page = web.serve(html_page(STORY, "<title>Page title</title>"))
    stored = from_feed(site, web, page)
    assert (stored["title"], stored["snippet"]) == ("Feed title", "The feed's own words.")
    assert "passenger numbers" in stored["text"]
    assert "passenger numbers" not in site.get(stored["page_url"]).text
    assert "Feed title" in site.get("/search", {"q": "passengers"}).text

    assert enriched(site, web.serve(html_page(STORY)), title="Mine")["title"] == "Mine"


@pytest.mark.parametrize(
    ("page", "reason"),
    [
        (lambda _: Page("Gone", 500), "HTTP 500"),
        (lambda _: Page("%PDF", headers={"Content-Type": "application/pdf"}), "application/pdf"),
        (html_page(WALL), "consent"),
        (lambda _: Page(status=302, headers={"Location": "/consent?next=1"}), "consent"),
    ],
)
def test_a_wall_or_a_failed_fetch_keeps_the_feeds_text(site, web, page, reason):
    web.serve(html_page(STORY), "/consent")
    stored = from_feed(site, web, web.serve(page))
    assert (stored["state"], stored["text"]) == ("approved", "The feed's own words.")
    assert reason in stored["page_error"]


def test_a_video_framed_in_the_feed_is_kept_when_the_page_is_gone(site, web):
    frames = '<iframe src="//player.vimeo.com/video/42"></iframe><iframe src="/advert"></iframe>'
    from_feed(site, web, web.serve("Gone", status=404), f"<p>Watch</p>{frames}")
    assert [video["video_id"] for video in curation.article(site, 1)["videos"]] == ["42"]


def test_an_article_about_cookies_is_not_taken_for_a_wall(site, web):
    lead = "Regulators say that consent banners must offer a button to reject all cookies."
    page = html_page(f"<article><p>{lead}</p><p>Privacy groups welcomed it. {PROSE}</p></article>")
    assert "Privacy groups" in from_feed(site, web, web.serve(page), lead)["text"]


def test_robots_txt_is_obeyed_for_pages_and_images(site, web):
    web.serve("User-agent: *\nDisallow: /private", "/robots.txt")
    page, image = web.serve(html_page(STORY), "/private/a"), web.serve(picture(), "/private/b.png")
    stored = enriched(site, page, image=image)
    assert "robots.txt" in stored["page_error"]
    assert "robots.txt" in stored["image_error"]
    assert [visit.path for visit in web.visits] == ["/robots.txt"]


def test_a_page_that_was_down_is_read_when_asked_again(site, web):
    url = web.serve("Down", status=500)
    assert enriched(site, url)["page_error"]
    web.serve(html_page(STORY), url)
    job = site.finish(site.manage("POST", "articles/1/enrich"))
    assert job["result"] == {"page_error": None, "image_error": None}
    assert curation.titles(site) == ["Winter timetable"]


def test_a_broken_or_huge_image_costs_only_the_thumbnail(site, web):
    svg = '<svg xmlns="http://www.w3.org/2000/svg"><script>go()</script></svg>'
    for data, reason in [
        (picture(kind="JPEG")[:700], "damaged"),
        (svg, "damaged"),
        (picture((6000, 6000), mode="1"), "25,000,000 pixels"),
        (picture((1, 1)), "too small"),
        (lambda _: Page(status=404), "HTTP 404"),
    ]:
        image = web.serve(data)
        stored = enriched(site, web.serve(html_page(STORY)), image=image)
        assert (stored["title"], stored["image"]) == ("Winter timetable", image)
        assert stored["thumbnail"] is None
        assert reason in stored["image_error"]
    assert site.manage("GET", "jobs").json["jobs"] == []


def test_the_thumbnail_follows_the_image_and_leaves_no_old_copy(site, cloud, web):
    turned = Image.Exif()
    turned[0x0112] = 6
    first = web.serve(picture((400, 200), "JPEG", "CMYK", exif=turned))
    body = f'<p>Words</p><img src="{first}">'
    old = enriched(site, blog=True, title="Photo", body=body)["thumbnail"]
    assert Image.open(io.BytesIO(site.get(old).body)).size == (200, 400)

    site.manage(
        "PATCH", "articles/1", {"image": web.serve(picture((80, 80), mode="RGBA"))}
    ).expect()
    cloud.work()
    new = Image.open(io.BytesIO(site.get(curation.article(site, 1)["thumbnail"]).body))
    assert new.getpixel((9, 9)) == (255, 255, 255)
    assert site.get(old).status == 404

    site.manage("DELETE", "articles/1").expect(204)
    assert cloud.blobs("files/") == []
