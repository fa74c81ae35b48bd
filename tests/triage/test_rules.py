"""Rules and spike alerts, which both follow the log."""

from chalicelib.store import followers, log
from tests.support.appnet import Receiver, clause, make_filter
from tests.support.feeds import rss
from tests.support.studio import ago, draft


def rule(site, topic=None, *, filter_id=None, enabled=True, **actions):
    listed = [{"type": name, "value": value} for name, value in actions.items()]
    body = {"name": "Rule", "topic": topic, "filter_id": filter_id, "enabled": enabled}
    return site.manage("POST", "rules", body | {"actions": listed})


def test_a_rule_acts_on_new_items_of_its_topic_only(studio, site, web):
    url = web.serve(rss("Old outage"))
    everything = studio.follow(url)
    token = site.topic(url, filters=[{"type": "include", "phrase": "outage"}])
    made = rule(site, token, assign=1, priority=3, add_tag="urgent").expect(201).json
    rule(site, token, enabled=False, hide=True).expect(201)

    web.serve(rss("New outages", "Good news", "Old outage"), url)
    site.refresh(token)

    assert studio.titles(everything, assignedUser=1, priority=3) == {"New outages"}
    events = studio.history(studio.by_title(everything)["New outages"]["id"])["workflow"]
    assert [(event["createdBy"], event["ruleId"]) for event in events] == [(None, "1")] * 3
    assert site.manage("GET", "rules").json["rules"][0] == made
    site.manage("DELETE", "rules/1").expect(204)
    studio.deliver(everything, draft("Third outage"))
    site.backend.work()
    assert studio.titles(everything, priority=3) == {"New outages"}


def test_a_rule_can_follow_a_stream_filter(studio, site, cloud):
    topic = studio.topic()
    wanted = make_filter(site, clause("/data/text", "matches", "refund"))
    rule(site, filter_id=wanted, classification=2).expect(201)

    studio.deliver(topic, draft("I want a refund"), draft("Thanks"))
    cloud.work()

    assert studio.titles(topic, classification=2) == {"I want a refund"}


def test_a_rule_overrules_nobody_and_acts_once_though_the_log_is_replayed(studio, site, cloud):
    topic = studio.topic()
    site.add_user("bob")
    rule(site, studio.tokens[topic], priority=1, add_note="Seen", assign=2).expect(201)
    rule(site, studio.tokens[topic], priority=2, engagement=1).expect(201)
    site.manage("PATCH", "users/2", {"active": False}).expect()
    position = log.head(1).position
    studio.deliver(topic, draft("Ours"), draft("Theirs"))
    studio.act(1, SetPriority=3)

    cloud.work()
    followers.CURSORS.put(followers.Cursor(1, "rules", position, ago()))
    cloud.fire("sweep")

    posts = studio.by_title(topic, includeWorkflow="true").values()
    states = [
        (p["priority"], p["engagement"], len(p["comments"]), p["assignedUser"]) for p in posts
    ]
    assert states == [(1, 1, 1, None), (3, 1, 1, None)]


def test_bad_rules_and_alerts_are_refused(studio, site, outsider):
    token = studio.tokens[studio.topic()]
    rule(site, priority=1).expect(400)
    assert rule(site, token, priority=9).expect(400).json["field"] == "actions[0].value"
    assert rule(site, filter_id=7, priority=1).expect(400).json["field"] == "filter_id"
    rule(outsider, token, priority=1).expect(404)
    rule(site.add_user("bob"), token, priority=1).expect(403)
    for field, value in ("emails", ["nobody"]), ("hours", 0), ("factor", 0.5), ("minimum", 0):
        reply = site.manage("POST", "alerts", {"topic": token, field: value})
        assert reply.expect(400).json["field"] == field
    outsider.manage("POST", "alerts", {"topic": token}).expect(404)
    assert site.manage("GET", "rules").json == {"rules": []}
    assert site.manage("GET", "alerts").json == {"alerts": []}


def test_a_spike_is_reported_once_and_a_usual_day_is_not(studio, site, cloud, web):
    topic = studio.topic(name="Rockets")
    receiver = Receiver(site, web, topic=studio.tokens[topic], events=["topic.spike"])
    terms = {"topic": studio.tokens[topic], "emails": ["ann@example.org"], "hours": 1, "minimum": 3}
    assert site.manage("POST", "alerts", terms).expect(201).json["factor"] == 3
    batches = iter(range(99))

    def burst(count):
        name = next(batches)
        studio.deliver(topic, *(draft(f"Burst {name}.{n}") for n in range(count)))
        cloud.work()
        return len(cloud.mail())

    steady = (draft(f"Usual {n}", published_at=ago(minutes=90 + 30 * n)) for n in range(12))
    studio.deliver(topic, *steady)
    assert burst(5) == 0
    assert burst(2) == 1
    assert burst(9) == 1

    (message,) = cloud.mail()
    assert (message["To"], message["Subject"]) == ("ann@example.org", "Spike in Rockets")
    assert "Rockets had 7 items in the last hour, against a usual 2" in message.get_content()
    assert "Burst 1.1" in message.get_content()
    (spike,) = (payload["data"] for payload in receiver.accepted)
    assert (spike["topic_id"], spike["count"], spike["usual"]) == (topic, 7, 2)
    assert site.manage("GET", "alerts/1").json["fired_at"]
    cloud.advance(hours=7)
    assert burst(2) == 1
    assert burst(8) == 2
