from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chalicelib import clock
from chalicelib.newsletters.schedule import Schedule

NEW_YORK = "America/New_York"


@pytest.mark.parametrize(
    ("schedule", "now", "due"),
    [
        (Schedule(), "2025-06-02T08:00Z", "2025-06-09T08:00Z"),
        (
            Schedule("weekly", "monday", "07:00", "Pacific/Auckland"),
            "2025-06-01T12:00Z",
            "2025-06-01T19:00Z",
        ),
        (Schedule("daily", time_zone="Asia/Kathmandu"), "2025-06-01T00:00Z", "2025-06-01T02:15Z"),
        (Schedule("daily", time_zone=NEW_YORK), "2025-03-08T13:00Z", "2025-03-09T12:00Z"),
        (
            Schedule("daily", at="02:30", time_zone=NEW_YORK),
            "2025-03-09T00:00Z",
            "2025-03-09T07:30Z",
        ),
        (
            Schedule("daily", at="01:30", time_zone=NEW_YORK),
            "2025-11-02T05:30Z",
            "2025-11-03T06:30Z",
        ),
    ],
    ids=["on the dot", "date line", "odd offset", "spring", "skipped hour", "repeated hour"],
)
def test_the_next_time_follows_the_lists_own_clock(schedule, now, due):
    assert schedule.next_after(datetime.fromisoformat(now)) == datetime.fromisoformat(due)


@given(
    st.datetimes(datetime(2020, 1, 1), datetime(2035, 1, 1), timezones=st.just(UTC)),  # noqa: DTZ001
    st.sampled_from([NEW_YORK, "Australia/Lord_Howe", "Pacific/Kiritimati", "America/Santiago"]),
)
def test_a_weekly_list_is_always_due_within_a_week_on_its_day(now, zone):
    due = Schedule(weekday="sunday", at="00:30", time_zone=zone).next_after(now)
    assert timedelta(0) < due - now <= timedelta(days=7, hours=1)
    assert due.astimezone(ZoneInfo(zone)).strftime("%A") == "Sunday"


@pytest.fixture
def daily(desk, site):
    """A list that sends in five hours."""
    list_id = desk.add_list("Morning", automatic=True)
    desk.subscribe(list_id, "ann@news.example")
    local = (clock.now() + timedelta(hours=5)).astimezone(ZoneInfo("Asia/Kolkata"))
    body = {"frequency": "daily", "at": f"{local:%H:%M}", "time_zone": "Asia/Kolkata"}
    assert site.manage("PUT", f"lists/{list_id}/schedule", body).expect().json["next_digest_at"]
    return list_id


def pass_time(cloud, **duration):
    cloud.advance(**duration)
    cloud.fire("chores")


def test_an_automatic_list_sends_on_time_and_only_what_is_new(desk, site, cloud, daily):
    desk.publish()
    pass_time(cloud, hours=4, minutes=30)
    assert cloud.mail() == []
    cloud.advance(minutes=30)
    assert [message["Subject"][:9] for message in cloud.mail()] == ["Morning, "]
    pass_time(cloud, days=1)
    assert site.manage("GET", "campaigns").json["total"] == 1
    desk.publish("More")
    pass_time(cloud, days=3)
    assert len(cloud.mail()) == 2


def test_a_list_that_is_no_longer_automatic_ignores_its_alarm(desk, cloud, daily):
    desk.publish()
    pass_time(cloud, hours=4)
    desk.api("PUT", f"lists/{daily}", {"automatic": False}).expect()
    pass_time(cloud, hours=2)
    assert cloud.mail() == []


def test_a_wrong_schedule_names_its_field(site, weekly):
    wrong = [("time_zone", zone) for zone in ("Mars/Base", "../etc", "", "Europe")]
    for field, value in [*wrong, ("at", "25:00"), ("at", "8"), ("frequency", "hourly")]:
        reply = site.manage("PUT", f"lists/{weekly}/schedule", {field: value})
        assert reply.expect(400).json["field"] == field
