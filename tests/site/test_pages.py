from xml.etree import ElementTree

import feedparser
from selectolax.lexbor import LexborHTMLParser

from chalicelib.web import sitemap
from tests.support import curation
from tests.support.curation import approve, blog, picture
from tests.support.feeds import entry, numbered, rss

BROWSER = {"Accept": "text/html,*/*;q=0.8"}
HOSTILE = '"><img src=x onerror=go()><script>go()</script>'


def opened(site, path, status=200):
    return LexborHTMLParser(site.get(path, headers=BROWSER).expect(status).text)


def texts(page, selector=".story-title"):
    return [node.text().strip() for node in page.css(selector)]


def locations(site, url="/sitemap.xml"):
    return [
        node.text for node in ElementTree.fromstring(site.get(url).expect().body).findall("*/*")
    ]


def public_topic(site, feed, **fields):
    token = site.topic(feed, **fields)
    site.manage("PATCH", f"topics/{token}", {"public": True}).expect()
    return token


def test_every_link_on_the_site_opens_and_hostile_text_stays_text(site, web):
    site.manage("PATCH", "site", {"title": HOSTILE, "about": HOSTILE}).expect()
    token = public_topic(site, web.serve(rss(entry(HOSTILE, HOSTILE), title=HOSTILE)), name=HOSTILE)
    filed = [curation.category(site, HOSTILE)["id"]]
    curation.entity(site, HOSTILE, aliases=["Ferry"], description=HOSTILE, type=HOSTILE)
    proposal = {"item": site.results(token)[0]["id"], "comment": HOSTILE}
    site.add_user("ann", name=HOSTILE).manage("POST", "contributions", proposal).expect(201)
    approve(site, item=proposal["item"], snippet=f"Ferry {HOSTILE}", category_ids=filed)
    blog(site, HOSTILE, f"Ferry {HOSTILE}", featured=True, image=web.serve(picture()))
    site.backend.work()

    seen, waiting = set(), {"/", "/search?q=%22%3E%3Cscript%3Ego()%3C/script%3E"}
    while waiting:
        seen.add(path := waiting.pop())
        reply = site.get(path, headers=BROWSER).expect()
        assert reply.headers["Cache-Control"].startswith("public") or "/v2/" in path
        if "html" not in reply.headers["Content-Type"]:
            assert ".rss" not in path or not feedparser.parse(reply.body).bozo
            continue
        policy = reply.headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none'")
        assert "script-src" not in policy
        assert "unsafe" not in policy
        page = LexborHTMLParser(reply.text)
        assert not page.css("script, [onerror]"), path
        assert len(page.css("h1")) == 1, path
        targets = (
            n.attributes.get("href") or n.attributes["src"] for n in page.css("[href], [src]")
        )
        waiting |= {target for target in targets if target.startswith("/")} - seen
    areas = {path.split("/")[1].partition("?")[0] for path in seen}
    assert areas >= {"articles", "category", "entity", "publisher", "topics", "pictures", "static"}
    assert "/articles/share/1/" in seen


def test_the_front_page_leads_with_featured_articles_and_pages_through_the_rest(site):
    blog(site, "Star", featured=True)
    for number in range(21):
        blog(site, f"Plain {number}")
    front = opened(site, "/")
    assert texts(front, ".lead .story-title") == ["Star"]
    assert texts(front, ".rows .story-title") == [f"Plain {n}" for n in range(20, 0, -1)]
    second = opened(site, "/" + front.css_first("[rel=next]").attributes["href"])
    assert texts(second) == ["Plain 0"]
    assert second.css_first("[rel=canonical]").attributes["href"].endswith("/?page=2")
    assert texts(opened(site, "/?page=3", 404), "h1") == ["Not Found"]
    opened(site, "/?page=zero", 400)
    more = opened(site, "/search?q=plain").css_first("[rel=next]").attributes["href"]
    assert len(texts(opened(site, f"/search{more}"))) == 1


def test_each_list_holds_its_own_published_articles(site):
    filed = [curation.category(site, "Boats")["id"]]
    curation.entity(site, "Tide")
    blog(site, "Filed", category_ids=filed)
    blog(site, "Mentions", "The tide and the ferries.")
    approve(site, "https://paper.example/a", title="Ferry news")
    blog(site, "Draft ferry tide", category_ids=filed, draft=True)
    assert texts(opened(site, "/category/1/any-old-slug/")) == ["Filed"]
    assert texts(opened(site, "/entity/tide/")) == ["Mentions"]
    assert texts(opened(site, "/publisher/1")) == ["Ferry news"]
    assert texts(opened(site, "/search?q=ferry")) == ["Ferry news", "Mentions"]
    assert texts(opened(site, "/search")) == texts(opened(site, "/search?q=%22*")) == []
    for missing in ("/category/9/", "/entity/x/", "/articles/4/", "/pictures/x", "/static/../a.py"):
        opened(site, missing, 404)


def test_an_article_page_carries_the_brand_and_open_graph_tags(site, web):
    brand = {"logo_url": "https://brand.example/logo.png", "colour": "#aa3300"}
    site.manage("PATCH", "organization", brand).expect()
    site.manage("PATCH", "site", {"language": "pt-BR"}).expect()
    blog(site, "Ferry & tide", "It sails.", image=web.serve(picture()))
    site.backend.work()
    article = curation.article(site, 1)

    for address in (article["curata_url"], article["share_url"]):
        page = opened(site, address)
        tags = {
            n.attributes["property"]: n.attributes["content"] for n in page.css("[property^=og]")
        }
        assert tags == {
            "og:title": "Ferry & tide",
            "og:description": "It sails.",
            "og:site_name": "Awesome Rocket",
            "og:type": "article",
            "og:url": article["curata_url"],
            "og:image": article["thumbnail"],
        }
    assert page.css_first(".brand img").attributes["src"] == brand["logo_url"]
    assert texts(page, "style") == [":root{--brand:#aa3300}"]
    assert page.css_first("html").attributes["lang"] == "pt-BR"

    site.manage("PATCH", "site", {"share_bar": False}).expect()
    moved = site.get(article["share_url"]).expect(302)
    assert moved.headers["Location"] == "/articles/1/ferry-tide/"


def test_only_a_public_topic_has_a_page_or_is_named(site, web):
    private = site.topic(web.serve(rss("Takeover")), name="Rivals")
    public_topic(site, web.serve(rss(*numbered(21))), name="Open")
    assert site.get("/topics/1/").expect(404).body == site.get("/topics/9/").body
    for path in ("/", "/topics/2/", "/sitemap.xml"):
        text = site.get(path).expect().text
        assert "/topics/2/open/" in text
        assert not any(secret in text.lower() for secret in (private, "rivals", "takeover"))
    assert texts(opened(site, "/topics/2/"))[:2] == ["Story 20", "Story 19"]
    last = opened(site, "/topics/2/?page=2")
    assert (texts(last), last.css("[rel=next]")) == (["Story 0"], [])


def test_the_sitemap_names_every_published_page_and_splits_when_large(site, monkeypatch):
    curation.category(site, "Boats")
    curation.entity(site, "Tide")
    approve(site, "https://paper.example/a", title="Tide & time")
    blog(site, "Grüße 東京")
    blog(site, "Draft", draft=True)
    whole = locations(site)
    assert [url.removeprefix("http://gleanery.test") for url in whole] == [
        "/",
        "/category/1/boats/",
        "/entity/tide/",
        "/publisher/1/paper-example/",
        "/articles/1/tide-time/",
        "/articles/2/grusse-%E6%9D%B1%E4%BA%AC/",
    ]
    assert "Sitemap: http://gleanery.test/sitemap.xml" in site.get("/robots.txt").text

    monkeypatch.setattr(sitemap, "ARTICLES_PER_PART", 1)
    parts = [locations(site, part) for part in locations(site)]
    assert parts == [whole[:-1], whole[-1:]]
    assert site.get("/sitemap.xml?part=2").status == 404


def test_the_site_invites_subscribers_only_once_a_list_is_open(site):
    assert not opened(site, "/").css(".subscribe")
    site.authorized("POST", "/api/v1/email/lists", json={"name": "Weekly", "public": True}).expect()
    opened(site, opened(site, "/").css_first(".subscribe").attributes["href"])


def test_an_unknown_organization_gets_a_plain_error_page(site):
    assert texts(opened(site, "/o/nobody/", 404), "p") == ["No such organization"]
