from tests.support.appnet import clause, data
from tests.support.feeds import rss


def titles(reply):
    return [[item["title"] for item in reply.expect().json[side]] for side in ("kept", "dropped")]


def test_a_draft_filter_is_run_on_recent_items_and_not_saved(site, outsider, web):
    token = site.topic(web.serve(rss("Rocket launch", "Cake recipe")))
    site.topic(web.serve(rss("Rocket fuel")), name="Other")
    draft = {"match_policy": "include_all", "clauses": [clause("/data/text", "matches", "Rocket")]}

    def preview(client=site, **more):
        return client.manage("POST", "previews/filter", draft | more)

    assert titles(preview()) == [["Rocket fuel", "Rocket launch"], ["Cake recipe"]]
    assert titles(preview(topic=token)) == [["Rocket launch"], ["Cake recipe"]]
    assert titles(preview(count=1)) == [["Rocket fuel"], []]
    assert titles(preview(outsider)) == [[], []]
    preview(outsider, topic=token).expect(404)
    assert preview(clauses=[{}]).expect(400).json["field"] == "clauses[0].object_type"
    assert data(site, "GET", "filters") == []


def test_draft_rules_stand_in_for_a_topics_own(site, web):
    feed = web.serve(rss("Rockets launched", "Rocket sale", "Cake recipe"))
    token = site.topic(feed, filters=[{"type": "include", "phrase": "cake"}])
    rules = [{"type": "include", "phrase": "rocket"}, {"type": "exclude", "phrase": "sale"}]
    for scope in ({}, {"topic": token}):
        reply = site.manage("POST", "previews/rules", {"rules": rules, **scope})
        assert titles(reply) == [["Rockets launched"], ["Rocket sale", "Cake recipe"]]
    assert site.titles(token) == ["Cake recipe"]
    bad = site.manage("POST", "previews/rules", {"rules": [{"type": "include", "phrase": "?"}]})
    assert bad.expect(400).json["field"] == "phrase"
