from datetime import timedelta

import pytest
from selectolax.lexbor import LexborHTMLParser

from chalicelib import clock
from tests.support.newsletters import Desk, html_of, link, recipient, text_of

ANN = "ann@news.example"


@pytest.fixture(autouse=True)
def _ann(desk, weekly):
    desk.subscribe(weekly, ANN)


def headlines(message):
    return [heading.text() for heading in LexborHTMLParser(html_of(message)).css("h2")]


def in_hours(hours):
    return (clock.now() + timedelta(hours=hours)).isoformat()


def test_a_digest_holds_what_was_approved_since_the_lists_last_one(desk, cloud, weekly):
    other = desk.add_list("Other")
    desk.subscribe(other, "bo@news.example")
    desk.publish("First")
    desk.publish("Draft", draft=True)
    desk.send(weekly)
    desk.publish("Second", featured=True)
    desk.publish("Third")
    desk.send(weekly)
    assert desk.send(weekly)["state"] == "skipped"
    assert "no new article" in desk.campaign(3)["warnings"][0]
    desk.send(other)
    assert [headlines(message) for message in cloud.mail()] == [
        ["First"],
        ["Second", "Third"],
        ["Second", "Third", "First"],
    ]


def test_chosen_articles_keep_their_order_and_stay_new(desk, site, cloud, weekly):
    first, second, draft = desk.publish("A"), desk.publish("B"), desk.publish("C", draft=True)
    site.manage("POST", "campaigns", {"list": weekly, "subject": "S", "articles": [draft]}).expect(
        400
    )
    desk.send(weekly, articles=[first, second])
    desk.send(weekly)
    assert [headlines(message) for message in cloud.mail()] == [["A", "B"], ["B", "A"]]


def test_a_long_digest_holds_the_newest_and_points_to_the_rest(desk, cloud, weekly):
    cloud.configure(max_digest_articles=2)
    for title in "ABC":
        desk.publish(title)
    desk.send(weekly)
    (message,) = cloud.mail()
    assert (headlines(message), "1 more on the site" in text_of(message)) == (["C", "B"], True)


def test_both_forms_carry_the_articles_the_links_and_the_postal_address(desk, cloud, weekly):
    assert "postal_address" in desk.start(weekly).json["warnings"][0]
    cloud.work()
    desk.configure(postal_address="1 Pad Road\nKourou", reply_to="ed@bücher.example")
    desk.publish("Fusée décollée")
    desk.send(weekly, "Été", intro="Dear reader,\n\nEnjoy.")
    (message,) = cloud.mail()
    assert (message["Subject"], message["From"]) == ("Été", "Awesome Rocket <news@gleanery.test>")
    assert (message["Reply-To"], desk.campaign(2)["warnings"]) == ("ed@xn--bcher-kva.example", [])
    wanted = ["Fusée décollée", "a fine day", "Enjoy.", "1 Pad Road, Kourou", "/articles/1/"]
    wanted += [link(message, kind) for kind in ("unsubscribe", "preferences", "issues")]
    assert all(part in form for part in wanted for form in (text_of(message), html_of(message)))


def test_names_and_subjects_add_no_header_and_no_markup(desk, site, cloud):
    attack = '<img src=x> {{ 7*7 }}",\r\nBcc: x@evil.example'
    site.manage("PATCH", "organization", {"name": attack}).expect()
    desk.configure(postal_address=attack)
    list_id = desk.add_list(attack, description=attack)
    desk.subscribe(list_id, ANN, first_name=attack, last_name="é <b@evil.example>")
    desk.publish(attack)
    desk.send(list_id, attack, intro=attack)
    (message,) = cloud.mail()
    assert (message["Bcc"], recipient(message), len(message["From"].addresses)) == (None, ANN, 1)
    pages = ("/newsletters", f"/newsletters/archive/{list_id}", link(message, "issues"))
    for page in (html_of(message), *(site.get(path).expect().text for path in pages)):
        assert not LexborHTMLParser(page).css("img")
        assert "{{ 7*7 }}" in page


def test_a_draft_is_previewed_tested_edited_and_then_sent(desk, site, cloud, weekly):
    desk.publish("Rockets land")
    site.manage("POST", "campaigns/drafts", {"list": weekly, "subject": "Draft"}).expect(201)
    assert "Rockets land" in site.manage("GET", "campaigns/1/preview").expect().json["text"]
    assert (
        "sandbox"
        in site.manage("GET", "campaigns/1/preview.html").headers["Content-Security-Policy"]
    )
    site.manage("POST", "campaigns/1/test", {"to": "ed@news.example"}).expect()
    (test,) = cloud.mail()
    assert (test["Subject"], desk.recipients()) == ("[Test] Draft", [])
    assert "a test" in site.post(link(test, "unsubscribe")).expect(404).text
    site.manage("PATCH", "campaigns/1", {"subject": "Final"}).expect()
    site.finish(site.manage("POST", "campaigns/1/send"))
    assert (cloud.mail()[-1]["Subject"], headlines(cloud.mail()[-1])) == ("Final", ["Rockets land"])
    for method, path in (("PATCH", ""), ("POST", "/send"), ("POST", "/cancel")):
        site.manage(method, f"campaigns/1{path}").expect(409)
    desk.api("PUT", "subscribers/1", {"opted_out": True})
    site.manage("POST", "campaigns/1/test", {"to": [ANN]}).expect(400)


def test_a_scheduled_campaign_waits_can_be_moved_and_takes_later_articles(
    desk, site, cloud, weekly
):
    desk.publish("Early")
    desk.start(weekly, send_at=in_hours(1))
    site.manage("POST", "campaigns/1/send", {"send_at": in_hours(3)}).expect(202)
    cloud.advance(hours=2)
    assert (desk.campaign()["state"], cloud.mail()) == ("scheduled", [])
    desk.publish("Late")
    cloud.advance(hours=1)
    assert [headlines(message) for message in cloud.mail()] == [["Late", "Early"]]


def test_a_cancelled_campaign_sends_nothing_and_uses_up_no_article(desk, site, cloud, weekly):
    desk.publish()
    desk.start(weekly, send_at=in_hours(1))
    assert site.manage("POST", "campaigns/1/cancel").expect().json["state"] == "cancelled"
    cloud.advance(hours=2)
    assert cloud.mail() == []
    assert desk.send(weekly)["sent"] == 1
    listed = site.manage("GET", "campaigns").json["campaigns"]
    assert [one["state"] for one in listed] == ["sent", "cancelled"]


def test_bad_campaigns_and_callers_are_refused(desk, site, outsider, weekly):
    removed = desk.add_list(status="removed")
    for field, value in [
        ("list", 99),
        ("list", removed),
        ("subject", " "),
        ("articles", []),
        ("articles", [-(10**30)]),
        ("send_at", "soon"),
        ("send_at", in_hours(-1)),
    ]:
        reply = site.manage("POST", "campaigns", {"list": weekly, "subject": "S", field: value})
        assert reply.expect(400).json["field"] == field
    desk.start(weekly)
    site.add_user("mia").manage("GET", "campaigns/1/recipients").expect(403)
    outsider.manage("GET", "campaigns/1/preview").expect(404)


def test_the_archive_shows_only_sent_issues_of_public_lists(desk, site, weekly):
    private = desk.add_list("Board", public=False)
    desk.publish("Stays")
    withdrawn = desk.publish("Withdrawn")
    desk.send(weekly, "Open issue")
    desk.send(private, "Board issue")
    desk.start(weekly, "Coming issue", send_at=in_hours(1))
    site.manage("POST", f"articles/{withdrawn}/unpublish").expect()
    listing = site.get(f"/newsletters/archive/{weekly}").expect().text
    assert [f"{kind} issue" in listing for kind in ("Open", "Board", "Coming")] == [
        True,
        False,
        False,
    ]
    page = site.get("/newsletters/issues/1").expect().text
    assert ("Stays" in page, "Withdrawn" in page, "/unsubscribe/" in page) == (True, False, False)
    for path in (f"archive/{private}", "issues/2", "issues/3"):
        site.get(f"/newsletters/{path}").expect(404)


def test_links_in_mail_lead_to_the_organization_that_sent_it(cloud, outsider):
    rival = Desk(outsider)
    rival.subscribe(rival.add_list(), ANN)
    rival.publish()
    rival.send(1)
    outsider.post(link(cloud.mail()[0], "unsubscribe")).expect()
    assert rival.emails() == []
