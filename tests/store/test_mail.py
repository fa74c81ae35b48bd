import email
import email.policy
from datetime import timedelta

import pytest
from aiosmtpd.controller import Controller
from hypothesis import given, settings
from hypothesis import strategies as st

from chalicelib.errors import Throttled
from chalicelib.local.outbox import Smtp
from chalicelib.store import mail, secrets
from chalicelib.store.throttle import Throttle
from tests.support.server import free_port


@pytest.mark.parametrize("text", ["Hi\r\nBcc: x@evil.test", "=?utf-8?q?Hi=0D=0ABcc:_x@evil.test?="])
def test_a_name_or_subject_cannot_add_a_header(cloud, text):
    mail.send(mail.compose("ann@news.example", text, "Body é", to_name=text, from_name=text))
    (sent,) = cloud.mail()
    assert (sent["Bcc"], [to.addr_spec for to in sent["To"].addresses]) == (
        None,
        ["ann@news.example"],
    )
    assert sent.get_content().strip() == "Body é"


PIECES = [
    *'\r\n\x00\x85\u2028 "\\,;:<>()@.=?é字',
    "=?utf-8?q?",
    "x@evil.test",
    "字" * 150,
    "a" * 150,
]


@settings(max_examples=40)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_name_and_subject_leave_one_sender_one_recipient_and_the_same_headers(text):
    def sent(text):
        data = mail.compose("ann@news.example", text, "Body", to_name=text, from_name=text)
        lines = data.as_bytes().split(b"\r\n")
        assert all(line.isascii() and len(line) <= 998 for line in lines)
        return email.message_from_bytes(data.as_bytes(), policy=email.policy.default)

    message = sent(text)
    assert message.keys() == sent("Plain").keys()
    addresses = [one.addr_spec for name in ("From", "To") for one in message[name].addresses]
    assert addresses == ["news@gleanery.test", "ann@news.example"]


def test_an_international_domain_is_encoded_as_registries_do():
    assert mail.compose("ann@straße.example", "S", "T")["To"] == "ann@xn--strae-oqa.example"


@pytest.mark.parametrize(
    ("answer", "error"),
    [("451 Later", mail.Deferred), ("421 Closing", mail.Halted), ("550 No", mail.Rejected)],
)
def test_an_smtp_refusal_is_told_apart_from_a_delay(answer, error):
    class Refuser:
        async def handle_DATA(self, *_):
            return answer

    server = Controller(Refuser(), "127.0.0.1", free_port(), server_hostname="localhost")
    server.start()
    with pytest.raises(error):
        Smtp(f"smtp://127.0.0.1:{server.port}").send(mail.compose("a@b.example", "S", "T"), {})
    server.stop()


def test_a_token_holds_for_one_purpose_and_for_a_time(cloud):
    token = secrets.sign("confirm", {"id": 1})
    assert secrets.verify("confirm", token, timedelta(hours=1)) == {"id": 1}
    assert secrets.verify("reset", token) is secrets.verify("confirm", "x" + token) is None
    cloud.advance(hours=2)
    assert secrets.verify("confirm", token, timedelta(hours=1)) is None


def test_a_throttle_counts_each_subject_and_lifts_in_time(cloud):
    throttle = Throttle("test", 2, timedelta(minutes=10))
    for subject in ("a", "a", "b"):
        throttle.spend(1, subject)
    with pytest.raises(Throttled):
        throttle.spend(1, "a")
    cloud.advance(minutes=11)
    throttle.spend(1, "a")
