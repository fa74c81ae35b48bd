from dataclasses import replace

from tests.support.dashboard import Visitor
from tests.support.feeds import rss


def test_a_member_is_added_promoted_and_deactivated(site, admin):
    shown = admin.open("/settings/members").press("Add directly", {"Username": "mia"})
    mia = Visitor(replace(site, username="mia", password=shown.value("Password")))
    mia.sign_in()
    assert mia.open("/review").status == 403
    member = shown.follow("Done").follow("mia").press("Save", {"Role": "Editor"})
    assert mia.open("/review").status == 200
    member.press("Deactivate")
    assert mia.open("/review").path.startswith("/sign-in")
    last = admin.open("/settings/members/1").press("Save", {"Role": "Member"})
    assert "must keep one active admin" in last.text


def test_an_invitation_is_mailed_again_and_withdrawn(cloud, admin):
    members = admin.open("/settings/members").press("Invite", {"Email": "new@team.example"})
    invited = members.follow("new@team.example").press("Send the invitation again")
    assert [mail["To"] for mail in cloud.mail()] == ["new@team.example"] * 2
    assert invited.press("Withdraw the invitation").texts(".name") == ["admin"]


def test_a_new_key_is_shown_once_and_the_old_one_stops(site, admin):
    shown = admin.open("/settings/keys").press("Replace my key")
    key = shown.value("API key")
    replace(site, api_key=key).manage("GET", "me").expect()
    site.manage("GET", "me").expect(401)
    assert key not in shown.follow("Done").reply.text + str(admin.cookies)


def test_branding_teams_and_appearance_are_saved(site, admin):
    refused = admin.open("/settings/branding").press("Save", {"name": "Acme", "host": "no host"})
    assert list(refused.errors) == ["Host name"]
    refused.press("Save", {"host": ""})
    assert "Acme" in site.get("/").text
    teams = admin.open("/settings/teams").press("New team", {"Name": "Desk", "admin": True})
    assert "Desk1 member" in teams.text
    dark = admin.open("/settings").press("Save", {"Appearance": "Dark"})
    assert dark.html.css_first("html").attributes["data-theme"] == "dark"


def test_a_linked_account_never_shows_its_secret(site, admin):
    accounts, form = admin.open("/settings/accounts"), "[action$=tumblr]"
    name = accounts.html.css_first(f"{form} [type=password]").attributes["name"]
    refused = accounts.press("Save", {name: "tiny"}, within=form)
    assert len(refused.errors) == 1
    linked = refused.press("Save", {name: "a-long-secret-key"}, within=form)
    assert "Linked" in linked.texts(".badge")
    assert "tiny" not in refused.reply.text
    assert "a-long-secret-key" not in linked.reply.text
    assert "Linked" not in linked.press("Unlink Tumblr").texts(".badge")


def test_a_filter_names_the_bad_clause_previews_and_survives_a_second_save(site, admin, token):
    row = {"Name": "Wind", "Field": "text", "Test": "is one of", "Value": "Courier, Other"}
    refused = admin.open("/settings/filters/new").press("Save", row)
    assert list(refused.errors) == ["Field"]
    saved = refused.press("Save", {"Field": "/data/source/name"}).press("Save")
    assert "Keeps 3 and drops 1" in saved.text
    (clause,) = site.authorized("GET", "/stream/0/filters/1").json["data"]["clauses"]
    assert clause["value"] == ["Courier", "Other"]


def test_a_rule_triages_what_arrives(site, admin, web, token):
    typed = {"Name": "Mine", "topic": "Energy", "Assign to": "admin", "Add tags": "a, b"}
    rule = admin.open("/settings/rules/new").press("Save", typed).follow("Mine")
    assert "assigned to admintagged #atagged #b" in rule.press("Save").text
    admin.post("/topics/1/sources", {"service": "rss", "value": web.serve(rss("Fresh"))})
    mine = site.wait(lambda: admin.open("/inbox?assignee=me").texts(".items a"))
    assert mine == ["Fresh"]


def test_a_webhook_is_tested_logged_and_replayed(site, cloud, admin, web):
    url = web.serve("")
    with_password = url.replace("://", "://user:hunter22@")
    shown = admin.open("/settings/webhooks").press("New webhook", {"Address": with_password})
    assert shown.value("Secret").startswith("whsec_")
    hook = shown.follow("Done").press("Save", {"Name": "Desk"})
    assert "hunter22" not in hook.reply.text
    assert "answered with 200" in hook.press("Send a test").notice
    site.topic(web.serve(rss("Rockets land")))
    site.wait(lambda: "Delivered" in hook.reload().text)
    delivery = hook.reload().follow("#1 post.created")
    assert "Rockets land" in delivery.text
    delivery.press("Replay")
    cloud.work()
    assert [bool(visit.headers["Authorization"]) for visit in web.visits_to(url)] == [True] * 3


def test_a_failed_job_is_listed_and_retried(site, cloud, admin, web):
    url = web.serve("", status=500)
    site.refresh(site.topic(url))
    failed = admin.open("/settings/jobs")
    assert "HTTP 500" in failed.text
    web.serve(rss("Mended"), url)
    job = failed.press("Retry")
    cloud.work()
    assert "Nothing has failed" in job.reload().follow("Done").text
