import pytest

from chalicelib.gateway import edge


@pytest.fixture
def through_cloudfront(cloud, site, outsider):
    """The title on the front page that a viewer of the second organization's host is shown."""
    cloud.configure(edge_token="7c1e")
    outsider.manage("PATCH", "organization", {"host": "rival.example.org"}).expect()

    def visit(token):
        headers = {"X-Gleanery-Host": "rival.example.org", "X-Gleanery-Edge": token}
        return site.get("/", headers=headers).expect().text

    return visit


def test_the_viewers_host_picks_the_organization(through_cloudfront):
    assert "Rival" in through_cloudfront("7c1e")


@pytest.mark.parametrize("token", ["", "7c1", "7c1é"])
def test_without_the_stacks_token_the_headers_count_for_nothing(through_cloudfront, token):
    assert "Rival" not in through_cloudfront(token)


@pytest.mark.parametrize(("token", "address"), [("7c1e", "203.0.113.9"), ("", "192.0.2.1")])
def test_the_app_sees_the_viewers_address_and_path_and_not_cloudfronts(cloud, token, address):
    cloud.configure(edge_token="7c1e")
    event = {
        "path": "/search",
        "headers": {"X-Gleanery-Edge": token, "X-Gleanery-Address": "203.0.113.9"},
        "requestContext": {"identity": {"sourceIp": "192.0.2.1"}, "path": "/live/search"},
    }
    seen = edge.as_the_viewer_sent(event)
    assert seen["requestContext"]["identity"]["sourceIp"] == address
    assert edge.stage_prefix(seen) == ("" if token else "/live")
