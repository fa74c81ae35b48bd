import re

import pytest

from tests.support.dashboard import Visitor


def test_signing_in_leads_to_the_page_that_was_asked_for(site):
    door = Visitor(site).open("/insights?span=week")
    assert door.path.startswith("/sign-in")
    inside = door.press("Sign in", {"username": site.username, "password": site.password})
    assert inside.path == "/insights?span=week"


@pytest.mark.parametrize(
    "onward", ["https://elsewhere.example", "@elsewhere.example", "/a%0d%0ab:c"]
)
def test_signing_in_never_leads_out_of_the_dashboard(site, onward):
    door = Visitor(site).open(f"/sign-in?next={onward}")
    inside = door.press("Sign in", {"username": site.username, "password": site.password})
    assert inside.path == "/inbox"


def test_wrong_passwords_keep_the_name_and_are_throttled(site):
    visitor = Visitor(site)
    refused = visitor.sign_in("not the password")
    assert refused.status == 401
    assert "The username or the password is wrong" in refused.text
    assert (refused.value("username"), refused.value("password")) == ("admin", "")
    for _ in range(9):
        visitor.sign_in("not the password")
    throttled = visitor.sign_in()
    assert throttled.status == 429
    assert "Too many attempts" in throttled.text


def test_the_cookie_is_secure_and_goes_to_the_dashboard_alone(site, cloud):
    cloud.configure(base_url="https://gleanery.test/live")
    cookie = site.get("/app/sign-in").headers["Set-Cookie"]
    assert {"Secure", "HttpOnly", "SameSite=Lax", "Path=/live/app"} <= set(cookie.split("; "))


def test_a_cookie_from_before_sign_in_or_after_sign_out_opens_nothing(site):
    visitor, copy = Visitor(site), Visitor(site)
    visitor.open("/sign-in")
    copy.cookies = dict(visitor.cookies)
    inbox = visitor.sign_in()
    assert copy.open("/inbox").path.startswith("/sign-in")
    copy.cookies = dict(visitor.cookies)
    assert copy.open("/inbox").path == "/inbox"
    assert inbox.press("Sign out").notice == "You are signed out"
    assert copy.open("/inbox").path.startswith("/sign-in")


def test_a_session_ends_after_two_weeks(admin, cloud):
    cloud.advance(days=13)
    assert admin.open("/settings").path == "/settings"
    cloud.advance(days=2)
    assert admin.open("/settings").path.startswith("/sign-in")


def test_a_new_password_signs_out_only_the_other_browsers(site, admin):
    other = Visitor(site)
    other.sign_in()
    typed = {"Current password": "a wrong guess", "New password": "a much better one"}
    refused = admin.open("/settings").press("Change password", typed)
    assert refused.errors == {"Current password": "The current password is wrong"}
    changed = refused.press("Change password", typed | {"Current password": site.password})
    assert changed.path == "/settings"
    assert other.open("/settings").path.startswith("/sign-in")


def test_a_forgotten_password_is_mailed_and_locks_nothing(site, cloud, join):
    mia = join("mia", email="mia@team.example")
    answers = [
        Visitor(site).open("/forgot").press("Send the link", {"Email": email}).notice
        for email in ("mia@team.example", "nobody@team.example")
    ]
    cloud.work()
    (mail,) = cloud.mail()
    assert answers[0] == answers[1]
    assert Visitor(mia.client).sign_in().path == "/inbox"
    link = re.search(r"http\S+", mail.get_content())[0]
    assert site.get(link).status == 200


@pytest.mark.parametrize(
    ("fields", "headers"),
    [({"_proof": ""}, {}), ({"_proof": "0" * 64}, {}), ({}, {"Sec-Fetch-Site": "same-site"})],
)
def test_a_form_that_we_did_not_serve_is_refused_and_not_shown(site, admin, fields, headers):
    refused = admin.post("/topics", {"name": "Planted", "_page": "/topics", **fields}, headers)
    assert refused.status == 403
    assert "Planted" not in refused.reply.text
    assert site.manage("GET", "topics").json["topics"] == []


def test_signing_in_needs_our_own_form_too(site):
    typed = {"username": site.username, "password": site.password}
    assert site.post("/app/sign-in", form=typed).status == 403


def test_a_session_holds_in_its_own_organization_alone(admin, outsider):
    rival = Visitor(outsider, "/o/rival")
    assert "Rival" in rival.sign_in().text
    admin.cookies, rival.cookies = rival.cookies, admin.cookies
    assert admin.open("/inbox").path.startswith("/sign-in")
    assert rival.open("/inbox").path.startswith("/sign-in")


def test_neither_credential_stands_in_for_the_other(site, admin):
    assert site.authorized("GET", "/app/inbox").status == 303
    assert admin.send("GET", "/manage/v1/me").status == 401
