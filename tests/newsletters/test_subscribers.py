import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.newsletters import Desk, readers


@pytest.fixture
def people(desk, site):
    desk.add_list("One", default=True)
    desk.add_list("Two")
    site.add_user("skywalker", email="Bo@News.example")
    body = [
        {"email": "cy@other.example", "lists": [1, 2], "last_name": "Ängström"},
        {"email": "Ann+tag@News.example", "last_name": "zed"},
        {"email": "bo@news.example", "lists": [], "last_name": "Moe"},
        {"email": "di@news.example", "opted_out": True},
        {"email": "ab@news.example", "status": "removed"},
    ]
    return desk.api("POST", "subscribers", body).expect().json["subscribers"]


def test_a_subscriber_has_the_documented_fields(desk, people):
    found = desk.api("GET", "subscribers/3").expect().json
    assert len(found.pop("timestamp")) == len("2012-06-04T16:34:00")
    assert found == {
        "id": 3,
        "uri": "http://gleanery.test/api/v1/email/subscribers/3",
        "email": "bo@news.example",
        "username": "skywalker",
        "opted_out": False,
        "status": "active",
        "lists": [],
        "first_name": "",
        "last_name": "Moe",
        "company": "",
    }
    assert people[1]["lists"] == [1], "with no lists given, the default ones are used"


def test_each_parameter_narrows_or_orders_the_subscribers(desk, people):
    for query, expected in [
        ({}, "an bo cy"),
        ({"list": 2}, "cy"),
        ({"list": "none"}, "bo"),
        ({"list": 0}, ""),
        ({"status": "removed"}, "ab"),
        ({"opted_out": "true"}, "di"),
        ({"opted_out": "all", "status": "all"}, "ab an bo cy di"),
        ({"email": "ANN+tag@news.example"}, "an"),
        ({"email": "ann tag@news.example"}, "an"),
        ({"email": "news.example"}, ""),
        ({"query": "@NEWS.example"}, "an bo"),
        ({"query": "n+t"}, "an"),
        ({"query": ".*"}, ""),
        ({"query": "abcdefghij" * 8}, ""),
        ({"query": "walk"}, "bo"),
        ({"sort": "timestamp"}, "cy an bo"),
        ({"sort": "timestamp", "direction": "DESC", "count": 2}, "bo an"),
        ({"sort": "last_name"}, "cy bo an"),
        ({"sort": "opted_out", "opted_out": "all", "direction": "DESC"}, "di cy bo an"),
        ({"start": 1}, "bo cy"),
        ({"start": 1, "end": 1}, "bo"),
        ({"end": 0, "count": 2, "direction": "DESC"}, "cy bo"),
        ({"start": 10**12, "count": 5}, ""),
    ]:
        assert [email[:2] for email in desk.emails(**query)] == expected.split(), query
    assert desk.api("GET", "subscribers", count=0).json["total"] == 3
    for query in ({"sort": "age"}, {"list": "x"}, {"opted_out": "?"}, {"query": "x" * 81}):
        assert next(iter(query)) in desk.api("GET", "subscribers", **query).expect(400).text


def test_pages_agree_with_the_whole_list(desk, weekly):
    for emails in (readers(9)[::-2], readers(9)[1::2]):
        desk.subscribe(weekly, *emails)
        desk.emails()

    @settings(max_examples=15)
    @given(
        st.integers(0, 9), st.integers(0, 9), st.sampled_from(["email", "timestamp"]), st.booleans()
    )
    def check(start, count, sort, backwards):
        order = {"sort": sort, "direction": "DESC" if backwards else "ASC"}
        assert (
            desk.emails(start=start, count=count, **order) == desk.emails(**order)[start:][:count]
        )

    check()


def test_counts_are_exact_also_in_a_new_process(desk, cloud, people):
    def counts():
        found = desk.api("GET", "lists").json["lists"]
        return [(one["subscriber_count"], one["opted_out_count"]) for one in found]

    assert counts() == [(2, 1), (1, 0)]
    cloud.fire("reindex")
    desk.api("PUT", "subscribers/1", {"opted_out": True}).expect()
    desk.api("PUT", "subscribers/3", {"lists": [2]}).expect()
    cloud.forget()
    assert counts() == [(1, 2), (1, 1)]


def test_csv_and_text_hold_what_json_does_and_no_formula(desk, site, people):
    desk.api("PUT", "subscribers/1", {"company": "=HYPERLINK(1)"}).expect()
    rows = list(csv.DictReader(io.StringIO(desk.api("GET", "subscribers.csv").expect().text)))
    assert [set(row) for row in rows] == [set(one) for one in desk.subscribers()]
    assert [rows[2][name] for name in ("company", "lists", "last_name", "opted_out")] == [
        "'=HYPERLINK(1)",
        "1,2",
        "Ängström",
        "false",
    ]
    assert desk.api("GET", "subscribers.txt").text == ",".join(desk.emails())
    asked = site.authorized("GET", "/api/v1/email/subscribers", headers={"Accept": "text/csv"})
    assert asked.text.startswith("email,")
    assert desk.api("GET", "subscribers/1.js", callback="cb").text.startswith('cb({"email":"cy@')


def test_subscriber_data_always_needs_an_editor(site, outsider, people):
    for caller in (site.request, site.add_user("mia").authorized):
        for path in ("", ".csv", ".txt", ".js?callback=cb", "/1", "/99"):
            caller("GET", f"/api/v1/email/subscribers{path}").expect(403)
        caller("POST", "/api/v1/email/subscribers", json={"email": "x@news.example"}).expect(403)
        caller("PUT", "/api/v1/email/subscribers/1", json={}).expect(403)
    assert len(Desk(site.add_user("eve", "editor")).emails()) == 3
    assert Desk(outsider).emails() == []
    Desk(outsider).api("GET", "subscribers/1").expect(404)


def test_posting_a_known_address_in_any_case_modifies_it(desk, people):
    body = [
        {"email": " CY@other.example", "company": "Acme"},
        {"email": "cy@OTHER.example", "lists": [2]},
    ]
    (saved,) = desk.api("POST", "subscribers", body).expect().json["subscribers"]
    assert saved == people[0] | {"company": "Acme", "lists": [2]}
    everyone = desk.api("GET", "subscribers", opted_out="all").json
    assert desk.api("POST", "subscribers", everyone).json["subscribers"] == everyone["subscribers"]


def test_a_bulk_post_past_one_transaction_is_checked_whole_before_any_change(desk, people):
    good = [{"email": email} for email in readers(110)] + [
        {"email": "bo@news.example", "lists": [2]}
    ]
    bad = [
        {"email": "no-at-sign"},
        {"email": "a@b.example\r\nBcc: x@evil.example"},
        {"email": "ñ@news.example"},
        {"email": "new@news.example", "lists": [7]},
        {"email": "di@news.example", "opted_out": False},
        {"lists": []},
    ]
    refusal = desk.api("POST", "subscribers", good + bad).expect(422).text
    assert len(refusal.splitlines()) == 1 + len(bad)
    assert all(one.get("email", "Subscriber 117").split()[0] in refusal for one in bad)
    assert desk.emails(list=2) == ["cy@other.example"]
    assert len(desk.emails()) == 3
    assert desk.api("POST", "subscribers", good).expect().json["total"] == 111
    assert len(desk.emails()) == 113


def test_a_bulk_post_past_the_limit_is_refused(desk, cloud):
    cloud.configure(max_bulk_subscribers=2)
    desk.api("POST", "subscribers", [{"email": email} for email in readers(3)]).expect(413)


def test_an_opt_out_cannot_be_undone_and_an_address_cannot_change(desk, people):
    for body in ({"opted_out": False}, {"opted_out": "false"}, {"email": "new@news.example"}):
        desk.api("PUT", "subscribers/4", body).expect(422)
    desk.api("PUT", "subscribers/4", {"status": "removed"}).expect()
    (again,) = desk.subscribe(2, "DI@news.example", status="active")
    assert (again["id"], again["opted_out"]) == (4, True)


def test_extra_fields_are_configurable_and_may_be_required(desk, site, people):
    desk.configure(fields=[{"name": "job_title", "required": True}, {"name": "zip"}])
    assert desk.api("GET", "subscribers").json["enabled_field_types"] == {
        "job_title": "R",
        "zip": "O",
    }
    new = {"email": "new@news.example", "zip": 12345, "unknown": "x"}
    assert "job_title is required" in desk.api("POST", "subscribers", new).expect(422).text
    (saved,) = desk.api("POST", "subscribers", new | {"job_title": "Pilot"}).json["subscribers"]
    assert (saved["zip"], "unknown" in saved, "last_name" in saved) == ("12345", False, False)
    for value in ("", None, "x" * 201, ["Pilot"]):
        desk.api("PUT", f"subscribers/{saved['id']}", {"job_title": value}).expect(422)
    desk.api("PUT", "subscribers/1", {"lists": []}).expect()
    desk.api("POST", "subscribers", {"email": "out@news.example", "opted_out": True}).expect()
    for name in ("email", "Job Title", ""):
        site.manage("PATCH", "newsletters", {"fields": [{"name": name}]}).expect(400)
