import pytest

from chalicelib.store.table import Row


def test_a_call_needs_a_valid_key_and_a_high_enough_role(site):
    member, editor = site.add_user("mo"), site.add_user("ed", "editor")
    path = f"topics/{site.topic()}"
    assert site.get("/manage/v1/me").expect(401).headers["WWW-Authenticate"] == "Bearer"
    site.get("/manage/v1/me", headers={"Authorization": f"Bearer {site.organization_key}"}).expect(
        401
    )
    assert [
        user.manage("PATCH", path, {"name": "N"}).status for user in (member, editor, site)
    ] == [403, 200, 200]
    assert [user.manage("GET", "jobs").status for user in (member, editor, site)] == [403, 403, 200]


def test_an_outsider_sees_nothing_of_another_organization(site, outsider, web):
    token = site.topic(web.serve(""))
    job = site.manage("POST", "sources/1/refresh").json["job"]
    for path in (
        "sources/1",
        f"jobs/{job}",
        f"sources?topic={token}",
        f"exports/opml?topic={token}",
    ):
        outsider.manage("GET", path).expect(404)
    assert outsider.manage("GET", "topics").json == {"topics": []}


def test_a_rotated_key_stops_working_at_once(site):
    member = site.add_user("mo")
    member.manage("POST", "users/1/key").expect(403)
    fresh = member.manage("POST", "users/2/key").json["api_key"]
    member.manage("GET", "me").expect(401)
    member.api_key = fresh
    assert member.manage("GET", "me").json["username"] == "mo"

    site.get(f"/v2/organizations/{site.organization_key}").expect()
    fresh = site.manage("POST", "organization/key").json["organization_key"]
    site.get(f"/v2/organizations/{site.organization_key}").expect(401)
    site.get(f"/v2/organizations/{fresh}").expect()


def test_a_deactivated_user_loses_access_and_the_last_admin_cannot_go(site):
    member = site.add_user("mo")
    member.manage("GET", "me").expect()
    site.manage("PATCH", "users/2", {"active": False}).expect()
    member.manage("GET", "me").expect(401)
    for change in ({"active": False}, {"role": "editor"}):
        site.manage("PATCH", "users/1", change).expect(409)


@pytest.mark.parametrize(
    ("body", "status", "field"),
    [
        ({}, 400, "username"),
        ({"username": "a/b"}, 400, "username"),
        ({"username": "Articles"}, 400, "username"),
        ({"username": "Admin"}, 409, "username"),
        ({"username": "ann", "role": "owner"}, 400, "role"),
        ({"username": "ann", "email": "ann"}, 400, "email"),
        ({"username": "ann", "password": "short"}, 400, "password"),
        ({"username": "ann", "emial": "a@b.example"}, 400, "emial"),
    ],
)
def test_a_wrong_field_is_named(site, body, status, field):
    assert site.manage("POST", "users", body).expect(status).json["field"] == field


def test_no_key_or_password_is_stored(site, web):
    site.topic(web.serve("").replace("//", "//ann:feed-secret@"))
    stored = b"".join(row.payload() + row.pk.encode() for row in Row.scan()).decode()
    assert "Awesome Rocket" in stored
    for secret in (site.organization_key, site.api_key, site.password, "feed-secret"):
        assert secret not in stored


def test_teams_are_edited_and_a_deleted_teams_topics_go_to_the_default(site):
    team = site.manage("POST", "teams", {"name": "Desk"}).json["id"]
    site.manage("POST", "teams", {"name": "desk"}).expect(409)
    site.manage("PUT", f"teams/{team}", {"name": "Desk", "member_ids": [9]}).expect(400)
    assert site.manage("PUT", f"teams/{team}", {"name": "Night", "member_ids": [1]}).json[
        "member_ids"
    ] == [1]
    site.topic(team="Night")
    site.manage("DELETE", "teams/1").expect(409)
    site.manage("DELETE", f"teams/{team}").expect(204)
    assert site.manage("GET", "topics").json["topics"][0]["team_id"] == 1
