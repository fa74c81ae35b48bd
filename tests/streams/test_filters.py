import pytest

from tests.support.appnet import App, call, clause, data, hashtag, make_filter

ROLLOUTS = {
    "match_policy": "include_any",
    "clauses": [hashtag("rollout")],
    "name": "Posts about rollouts",
}


def test_a_filter_is_created_read_replaced_and_deleted_as_documented(site):
    stored = {"data": {**ROLLOUTS, "id": "1"}, "meta": {"code": 200}}
    assert call(site, "POST", "filters", {**ROLLOUTS, "id": "9", "x": 1}).expect().json == stored
    assert call(site, "GET", "filters/1").expect().json == stored

    wider = {**ROLLOUTS, "clauses": [hashtag("rollout"), hashtag("bug")], "name": "Or bugs"}
    stored["data"] = {**wider, "id": "1"}
    assert call(site, "PUT", "filters/1", wider).expect().json == stored
    assert call(site, "DELETE", "filters/1").expect().json == stored
    gone = call(site, "GET", "filters/1").expect(404).json
    assert gone == {"meta": {"code": 404, "error_message": "No such filter"}}


def test_filters_are_listed_newest_first_and_paged(site):
    for _ in range(4):
        make_filter(site, hashtag("a"))

    def listed(**query):
        reply = call(site, "GET", "filters", **query).expect().json
        return "".join(one["id"] for one in reply["data"]), reply["meta"]["more"]

    meta = call(site, "GET", "filters").json["meta"]
    assert meta == {"code": 200, "max_id": "4", "min_id": "1", "more": False}
    assert listed(count=3) == ("432", True)
    assert listed(count=3, before_id=2) == ("1", False)
    assert listed(since_id=1, count=-2) == ("32", True)
    assert listed(since_id=4) == ("", False)
    assert "count" in call(site, "GET", "filters", count="many").expect(400).text


def test_filters_belong_to_their_user(site, outsider):
    teammate = site.add_user("tess")
    mine, theirs = make_filter(site, hashtag("a")), make_filter(teammate, hashtag("b"))
    for method in ("GET", "PUT", "DELETE"):
        refused = call(teammate, method, f"filters/{mine}", ROLLOUTS).expect(403).json
        assert refused["meta"]["error_slug"] == "not-authorized"
        call(outsider, method, f"filters/{mine}", ROLLOUTS).expect(404)

    assert [one["id"] for one in data(teammate, "DELETE", "filters")] == [theirs]
    assert data(teammate, "GET", "filters") == []
    assert [(one["id"], one["name"]) for one in data(site, "GET", "filters")] == [(mine, "")]


def test_a_bad_clause_is_refused_with_its_place_and_the_reason(site):
    cases = [
        ("rollout", "clauses[1] must be an object"),
        ({"field": "/a", "operator": "equals", "value": 1}, "clauses[1].object_type is required"),
        (clause("/a", "equals", 1, "mute"), "clauses[1].object_type must be one of post, star"),
        (clause("/a", "like", "x"), "clauses[1].operator must be one of equals, matches"),
        (clause("/a", ["lt"], 1), "clauses[1].operator must be one of"),
        (clause("data/text", "equals", 1), "clauses[1].field must be a JSON Pointer"),
        (clause(7, "equals", 1), "clauses[1].field must be a JSON Pointer"),
        (clause("/a~3", "equals", 1), "clauses[1].field has a ~ that is not followed by"),
        (clause("/a", "equals", None), "clauses[1].value is required"),
        (clause("/a", "equals", {"b": 1}), "clauses[1].value must be a string, an integer or"),
        (clause("/a", "matches", 3), "clauses[1].value must be a string for matches"),
        (clause("/a", "lt", "soon"), "clauses[1].value must be an integer for lt"),
        (clause("/a", "ge", 1.5), "clauses[1].value must be an integer for ge"),
        (clause("/a", "gt", True), "clauses[1].value must be an integer for gt"),
        (clause("/a", "one_of", "$friends"), "clauses[1].value must be a list"),
        (clause("/a", "one_of", [[1]]), "clauses[1].value must be a list"),
        (clause("/a", "equals", "$authorized_userids"), "only with one_of"),
    ]
    for bad, reason in cases:
        body = {**ROLLOUTS, "clauses": [hashtag("fine"), bad]}
        reply = call(site, "POST", "filters", body).expect(400).json
        assert (list(reply), reply["meta"]["code"]) == (["meta"], 400)
        assert reason in reply["meta"]["error_message"]
    assert data(site, "GET", "filters") == []


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"match_policy": "include_most"}, "match_policy must be one of"),
        ({"clauses": []}, "at least one clause"),
        ({"clauses": [hashtag("a")] * 101}, "at most 100 clauses"),
        ({"clauses": [hashtag("a" * 70_000)]}, "at most 65,536 bytes"),
    ],
)
def test_a_bad_replacement_leaves_the_filter_as_it_was(site, change, reason):
    before = data(site, "POST", "filters", ROLLOUTS)
    assert reason in call(site, "PUT", "filters/1", ROLLOUTS | change).expect(400).text
    assert data(site, "GET", "filters/1") == before


def test_a_user_has_a_limited_number_of_filters(site, cloud):
    cloud.configure(max_user_filters=1)
    make_filter(site, hashtag("a"))
    assert "at most 1 filters" in call(site, "POST", "filters", ROLLOUTS).expect(400).text


def test_the_token_may_be_a_header_a_parameter_or_a_form_field(site):
    path = "/stream/0/filters"
    site.get(path, {"access_token": site.api_key}).expect()
    site.post("/stream/0/posts", form={"text": "Hi", "access_token": site.api_key}).expect()
    site.request("DELETE", path, form={"access_token": site.api_key}).expect(401)
    for query in ({}, {"access_token": "wrong"}, {"access_token": "wr.o.ng"}):
        assert site.get(path, query).expect(401).json["meta"]["error_slug"] == "invalid-token"
    assert "user's token" in call(App(site).client, "GET", "filters").expect(403).text


def test_replies_and_errors_follow_the_envelope_conventions(site):
    path = "/stream/0/filters"
    wrong = site.authorized("PATCH", path).expect(405)
    assert ("POST" in wrong.headers["Allow"], wrong.json["meta"]["code"]) == (True, 405)
    assert call(site, "GET", "nothing").expect(404).json["meta"]["code"] == 404
    assert "not valid JSON" in site.authorized("POST", path, data="{oops").expect(400).text

    pretty = site.authorized("GET", path, headers={"X-ADN-Pretty-JSON": "1"}, data="null")
    assert b'\n    "data"' in pretty.expect().body
    assert pretty.headers["Access-Control-Allow-Origin"] == "*"
    assert site.get(path, {"callback": "show"}).expect().text.startswith('show({"meta":{"code":401')
    assert call(site, "GET", "filters", callback="show").json["data"] == []
    site.get(path, {"callback": "alert(1)"}).expect(401)
