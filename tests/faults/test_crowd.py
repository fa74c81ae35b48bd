import json
import random
import re
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.faults.scale import SEED, pick
from tests.support import appnet
from tests.support.bookie import Bookie
from tests.support.client import Client
from tests.support.feeds import rss

CLIENTS = 32
SECONDS = pick(0, 60)
"""Every client finishes its turn, so the short form is one turn for each."""

_MARK = re.compile(r"zq\w\d*qz")


class Member:
    """Marks all that it writes. Another's mark in any reply is a leak."""

    def __init__(self, admin, topic, letter, number):
        self.client = admin.add_user(f"user{number}")
        self.bookie, self.topic = Bookie(self.client), topic
        self.own, self.shared = f"zq{letter}{number}qz", f"zq{letter}qz"
        self.dice = random.Random(SEED * CLIENTS + number)
        self.saved, self.requests = [], 0

    def call(self, method, path, json=None):
        reply = self.client.authorized(method, path, json=json).expect()
        self.requests += 1
        assert set(_MARK.findall(reply.text)) <= {self.own, self.shared}, path
        return reply

    def bookmarks(self):
        mine = f"/api/v1/{self.client.username}"
        self.saved.insert(0, title := f"{self.own} {len(self.saved)}")
        body = {"url": f"https://saved.example/{len(self.saved)}", "tags": self.own}
        self.call("POST", f"{mine}/bmark", body | {"description": title, "is_private": True})
        listed = self.call("GET", f"{mine}/bmarks?count=100").json["bmarks"]
        assert [one["description"] for one in listed] == self.saved[:100]
        assert self.call("GET", "/api/v1/bmarks").json["total"] == 0

    def filters(self):
        body = {"name": self.own, "match_policy": "include_any", "clauses": [appnet.hashtag("x")]}
        made = self.call("POST", "/stream/0/filters", body).json["data"]
        assert self.call("GET", "/stream/0/filters").json["data"] == [made]
        self.call("DELETE", f"/stream/0/filters/{made['id']}")

    def posts(self):
        made = self.call("POST", "/stream/0/posts", {"text": self.shared}).json["data"]
        assert made["user"]["username"] == self.client.username
        assert self.shared in self.call("GET", "/manage/v1/items").text

    def reads(self):
        assert self.call("GET", "/manage/v1/me").json["username"] == self.client.username
        assert self.shared in self.call("GET", f"/v2/topics/{self.topic}/results").text

    def run(self, until):
        for _ in range(1000):
            for step in self.dice.sample([self.bookmarks, self.filters, self.posts, self.reads], 4):
                step()
            if time.monotonic() > until:
                return


def another_organization(server):
    made = json.loads(server.command("org", "create", "Rival").stdout)
    return Client(server, made["organization_key"], made["api_key"], made["username"])


@pytest.mark.timeout(pick(240, 900))
def test_32_clients_get_no_error_and_only_their_own_data(make_server, web):
    server = make_server(fetch_bookmarks=False)
    admins = {"a": server.start(), "b": another_organization(server)}
    topics = {k: admin.topic(web.serve(rss(f"zq{k}qz"))) for k, admin in admins.items()}

    def join(number):
        letter = "ab"[number % 2]
        return Member(admins[letter], topics[letter], letter, number)

    with ThreadPoolExecutor(CLIENTS) as pool:
        members = list(pool.map(join, range(CLIENTS)))
        until = time.monotonic() + SECONDS
        list(pool.map(lambda member: member.run(until), members))

    print(f"{CLIENTS} clients made {sum(member.requests for member in members)} requests")
    assert "Traceback" not in server.log.read_text()
