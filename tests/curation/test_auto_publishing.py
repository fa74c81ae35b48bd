from chalicelib.items import withdrawal
from chalicelib.store.transactions import write
from tests.support import curation
from tests.support.curation import PROSE, titles
from tests.support.feeds import entry, rss

SOLAR = [{"type": "include", "value": "solar"}]


def publish_from(site, token, category_id=None):
    site.manage("PUT", f"topics/{token}/auto-publish", {"category_id": category_id}).expect()


def bring(site, web, token, feed, *entries):
    web.serve(rss(*entries), feed)
    site.refresh(token)
    site.backend.work()


def test_only_matching_items_that_arrive_while_it_is_on_are_published(site, web):
    feed = web.serve(rss("Solar before"))
    token = site.topic(feed, filters=SOLAR)
    filed = curation.category(site, "Sun")["id"]
    publish_from(site, token, filed)
    rules = site.manage("GET", "auto-publish").json["rules"]
    assert rules == [{"topic": token, "category_id": filed}]

    bring(site, web, token, feed, "Solar before", "Solar during", "Coal during")
    assert titles(site) == titles(site, in_category=filed) == ["Solar during"]

    site.manage("DELETE", f"topics/{token}/auto-publish").expect(204)
    bring(site, web, token, feed, "Solar after")
    assert titles(site) == ["Solar during"]
    refused = site.manage("PUT", f"topics/{token}/auto-publish", {"category_id": 9})
    assert refused.expect(400).json["field"] == "category_id"


def test_an_item_in_two_topics_is_one_article_in_both_categories(site, web):
    feed = web.serve(rss("Old"))
    tokens = [site.topic(feed, name=name) for name in ("One", "Two")]
    for token in tokens:
        publish_from(site, token, curation.category(site, token)["id"])
    bring(site, web, tokens[0], feed, "New")
    (article,) = curation.articles(site)
    assert [category["id"] for category in article["categories"]] == [1, 2]


def test_copies_of_a_story_and_rejected_pages_are_left_out(site, web):
    feed, mirror = web.serve(rss("Old")), web.serve(rss("Older"))
    token, unwanted = site.topic(feed, mirror), "https://paper.example/unwanted"
    curation.approve(site, unwanted)
    site.manage("POST", "articles/1/reject").expect()
    publish_from(site, token)
    bring(site, web, token, feed, entry("Timetable", PROSE), entry("Unwanted", link=unwanted))
    bring(site, web, token, mirror, entry("Timetable", PROSE, link="https://b.example/t"))
    assert len(site.results(token)) == 5
    assert titles(site) == ["Timetable"]


def test_an_item_that_its_source_takes_back_is_unpublished_unless_an_editor_chose_it(site, web):
    feed = web.serve(rss("Old"))
    token = site.topic(feed)
    publish_from(site, token)
    bring(
        site,
        web,
        token,
        feed,
        entry("Automatic", guid="a", date=1),
        entry("Chosen", guid="b", date=2),
    )
    curation.approve(site, item=site.results(token, term="Chosen")[0]["id"])

    assert write(1, lambda tx: withdrawal.withdraw(tx, 1, ["a", "b"])) == 2
    site.backend.work()
    assert titles(site) == ["Chosen"]
