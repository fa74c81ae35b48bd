import json

import pytest

from chalicelib.store import aws, log
from chalicelib.store.queues import Queue
from tests.support.newsletters import Desk, before_each_send

ANN, BO = "ann@news.example", "bo@news.example"


def bounce(email=ANN, kind="Permanent"):
    return "Bounce", {"bounceType": kind, "bouncedRecipients": [{"emailAddress": email}]}


def complaint(email=ANN, kind="abuse"):
    recipients = [{"emailAddress": email}]
    return "Complaint", {"complaintFeedbackType": kind, "complainedRecipients": recipients}


def event(what, tags):
    kind, details = what
    return {"eventType": kind, kind.lower(): details, "mail": {"messageId": "m", "tags": tags}}


def notification(what):
    kind, details = what
    inner = {"notificationType": kind, kind.lower(): details, "mail": {"destination": [ANN, BO]}}
    return {"Type": "Notification", "Message": json.dumps(inner)}


def publish(cloud, *messages):
    sqs = aws.client("sqs")
    url = sqs.get_queue_url(QueueName=Queue.MAIL_EVENTS.aws_name)["QueueUrl"]
    for message in messages:
        body = message if isinstance(message, str) else json.dumps(message)
        sqs.send_message(QueueUrl=url, MessageBody=body)
    cloud.work()


@pytest.fixture
def tags(desk, weekly):
    """Those of a campaign sent to Ann and Bo, as SES would give them back."""
    desk.subscribe(weekly, ANN, BO)
    desk.publish()
    requests = []
    with before_each_send(requests.append):
        desk.send(weekly)
    return {tag["Name"]: [tag["Value"]] for tag in json.loads(requests[0])["EmailTags"]}


@pytest.mark.parametrize("what", [bounce("Ann <ANN@news.example>"), complaint()])
def test_an_event_suppresses_the_address_once(desk, site, cloud, weekly, tags, what):
    kind = what[0].lower()
    publish(cloud, event(what, tags))
    position = log.head(1).position
    publish(cloud, event(what, tags), {"detail": event(what, tags)}, notification(what))
    assert log.head(1).position == position
    assert site.manage("GET", "subscribers/1").json["suppression"]["reason"] == kind
    assert desk.campaign()["feedback"] == {kind: 1}
    assert [one["email"] for one in desk.recipients(outcome=kind)] == [ANN]
    desk.publish("More")
    desk.send(weekly)
    assert desk.outcomes(2) == {BO: "sent"}


def test_a_tagged_event_stays_in_its_organization_and_others_do_not(desk, cloud, outsider, tags):
    rival = Desk(outsider)
    rival.subscribe(rival.add_list(), ANN, BO)
    publish(cloud, {"detail": event(complaint(ANN), tags)}, notification(bounce(BO)))
    assert (desk.emails(), rival.emails()) == ([], [ANN])


def test_what_is_no_lasting_failure_suppresses_nobody(desk, cloud, tags):
    passing = [bounce(kind="Transient"), bounce(kind="Undetermined"), complaint(kind="not-spam")]
    others = [("Delivery", {"recipients": [ANN]}), bounce("not an address")]
    junk = ["Successfully validated SNS topic", "[]", {"Message": "hello"}, {"bounce": 3}]
    publish(cloud, *(event(what, tags) for what in passing + others), *junk)
    publish(cloud, event(bounce(), {"gleanery-org": ["99"]}))
    assert desk.emails() == [ANN, BO]


def test_a_complaint_about_a_confirmation_mail_ends_those_too(desk, site, cloud, tags):
    stranger = "stranger@news.example"
    publish(cloud, event(complaint(stranger), tags))
    site.post("/newsletters", form={"email": stranger}).expect()
    cloud.work()
    assert len(cloud.mail()) == 2
    assert desk.subscribe(1, stranger)[0]["opted_out"] is True
