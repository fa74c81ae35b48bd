import json
import logging

import pytest

import app
from chalicelib import logs, settings
from chalicelib.local import events
from chalicelib.sources import polling
from chalicelib.upkeep import startup
from tests.support import feeds


@pytest.fixture
def lines(caplog):
    caplog.set_level(logging.INFO, "chalicelib.events")
    caplog.handler.setFormatter(logs.JsonLines())

    def read(message):
        return [
            one for one in map(json.loads, caplog.text.splitlines()) if one["message"] == message
        ]

    return read


def test_a_request_is_logged_by_its_route_and_never_by_its_keys(site, lines, caplog):
    site.get(f"/v2/organizations/{site.organization_key}").expect()
    (line,) = lines("request")
    assert (line["method"], line["route"], line["status"]) == (
        "GET",
        "/v2/organizations/{key}",
        200,
    )
    assert line["request_id"]
    assert site.organization_key not in caplog.text
    (directive,) = line["_aws"]["CloudWatchMetrics"]
    assert directive["Metrics"] == [{"Name": "RequestMilliseconds", "Unit": "Milliseconds"}]
    assert line["RequestMilliseconds"] >= 0


def test_a_request_can_be_followed_into_its_job(site, lines):
    job = site.finish(site.manage("POST", "reindex", {}))
    (wake,), request = lines("wake"), lines("request")[0]
    assert wake["request_id"] == request["request_id"]
    assert job["id"] in wake["first"]
    (ended,) = lines("job")
    assert (ended["job_id"], ended["job_kind"], ended["state"]) == (job["id"], "reindex", "done")
    assert ended["request_id"] != request["request_id"]


def test_an_error_is_one_line_with_its_traceback_and_counts_as_a_metric(cloud, lines):
    event = events.messages(["not ours \udcff"])
    report = app.job_worker(event, events.Context(60))
    message_id = event["Records"][0]["messageId"]
    assert report == {"batchItemFailures": [{"itemIdentifier": message_id}]}
    (line,) = lines("The message failed, and will be delivered again")
    assert (line["level"], line["message_id"], line["Errors"]) == ("ERROR", message_id, 1)
    assert "Traceback" in line["exception"]


def test_a_librarys_complaint_about_a_page_raises_no_alarm(lines):
    logging.getLogger("htmldate").error("No date")
    assert "Errors" not in lines("No date")[0]


def test_crawl_lag_is_how_long_a_due_source_has_gone_without_a_worker(
    cloud, site, web, lines, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(polling, "wake", lambda _: None)
        site.topic(web.serve(feeds.rss("Lift-off")), crawl=False)
        cloud.advance(hours=1)
    cloud.fire("crawl")
    cloud.fire("crawl")
    late, _, caught_up = (line["CrawlLagSeconds"] for line in lines("crawl lag"))
    assert late >= 3600
    assert caught_up == 0


@pytest.mark.parametrize("missing", ["BUCKET", "TABLE", "QUEUE_PREFIX", "BASE_URL", "SECRET"])
def test_a_function_does_not_start_without_a_setting(monkeypatch, missing):
    monkeypatch.setenv("AWS_LAMBDA_FUNCTION_NAME", "gleanery-dev-api")
    monkeypatch.setenv("GLEANERY_TABLE", "table")
    monkeypatch.setenv("GLEANERY_QUEUE_PREFIX", "gleanery-dev")
    startup.check()
    monkeypatch.delenv(f"GLEANERY_{missing}")
    settings.reload()
    with pytest.raises(settings.SettingError, match=f"GLEANERY_{missing}"):
        startup.check()
