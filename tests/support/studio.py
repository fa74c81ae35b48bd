"""Calls the Social Studio API as one user, and fills topics with items of a chosen shape."""

from datetime import UTC, datetime, timedelta

import pytest

from chalicelib.items import ingest
from chalicelib.items.content import Draft, Party
from chalicelib.topics import catalog
from tests.support.feeds import rss

AND, NOT = {"tokenType": 2}, {"tokenType": 3}


def phrase(text):
    return {"tokenType": 0, "value": text}


def near(text, gap):
    return {"tokenType": 1, "value": text, "meta": str(gap)}


def ago(**duration):
    return datetime.now(UTC).replace(microsecond=0) - timedelta(**duration)


def ms(moment):
    return int(moment.timestamp() * 1000)


def draft(title, html="", *, by=None, site="news.example", **fields):
    """Published on arrival, unless `published_at` says otherwise."""
    name = title.encode().hex()[:80]
    defaults = {
        "guid": name,
        "url": f"https://{site}/posts/{name}",
        "author": by and Party(by),
        "origin": Party(url=f"https://{site}/"),
    }
    return Draft(title=title, html=html, **(defaults | fields))


class Studio:
    def __init__(self, client, web):
        self.client = client
        self.web = web
        self.tokens = {}

    def as_user(self, client):
        other = Studio(client, self.web)
        other.tokens = self.tokens
        return other

    def call(self, method, path, json=None, **query):
        return self.client.authorized(method, f"/v3/{path}", query, json=json)

    def data(self, path, **query):
        return self.call("GET", path, **query).expect().json["data"]

    def create(self, path, **body):
        return int(self.call("POST", path, body).expect(201).json["data"][0]["id"])

    def follow(self, *urls, **fields):
        """The id of a new topic on these feeds."""
        token = self.client.topic(*urls, **fields)
        listed = self.client.manage("GET", "topics").expect().json["topics"]
        topic = next(one["id"] for one in listed if one["token"] == token)
        self.tokens[topic] = token
        return topic

    def topic(self, *drafts, **fields):
        """A new topic with one source, which has delivered these in this order."""
        topic = self.follow(self.web.serve(rss(title=f"Feed {len(self.tokens)}")), **fields)
        self.deliver(topic, *drafts)
        return topic

    def deliver(self, topic, *drafts):
        stored = catalog.by_token(self.tokens[topic])
        ingest.ingest(stored.org, stored.source_ids[0], drafts[::-1])

    def posts(self, topics, **query):
        return self.data("posts", topics=topics, **query)

    def titles(self, topics, **query):
        return {post["title"] for post in self.posts(topics, **query)}

    def order(self, topics, **query):
        return [post["title"] for post in self.posts(topics, **query)]

    def by_title(self, topics, **query):
        posts = self.posts(topics, includeSpam="true", startDate=0, limit=1000, **query)
        return {post["title"]: post for post in posts}

    def macro(self, posts, **actions):
        listed = [{"type": name, "value": value} for name, value in actions.items()]
        body = {"posts": posts, "actions": listed}
        return self.client.authorized("POST", "/v2/macros", {"method": "executeaction"}, json=body)

    def act(self, *posts, **actions):
        results = self.macro(posts, **actions).expect().json["results"]
        assert {result["result"] for result in results} == {"SUCCESS"}, results

    def history(self, post):
        return self.data(f"posts/{post}/workflow")[0]

    def group(self, *contains, title="Group", **more):
        return self.create("keywordGroups", title=title, contains=contains, **more)

    def edit(self, topic, **fields):
        return self.call("PUT", f"topics/{topic}", fields).expect().json["data"][0]


def refusal(reply, status=400):
    """The message of an error in the dialect's form."""
    error = reply.expect(status).json["error"]
    assert error["statusCode"] == status
    return error["message"]


@pytest.fixture
def studio(site, web):
    return Studio(site, web)
