"""App.net calls, stream readers and webhook receivers."""

import json
from dataclasses import replace

from standardwebhooks import Webhook

from tests.support.web import Page


def call(client, method, path, body=None, **query):
    return client.authorized(method, f"/stream/0/{path}", query, json=body)


def data(client, method, path, body=None, **query):
    return call(client, method, path, body, **query).expect().json["data"]


def clause(field, operator, value, object_type="post"):
    return {"field": field, "operator": operator, "value": value, "object_type": object_type}


def hashtag(name):
    return clause("/data/entities/hashtags/*/name", "matches", name)


def make_filter(client, *clauses, policy="include_any"):
    return data(client, "POST", "filters", {"match_policy": policy, "clauses": clauses})["id"]


def post(client, text, **fields):
    return data(client, "POST", "posts", {"text": text, **fields})


class App:
    """A registered app. `client` calls with the app's own token."""

    def __init__(self, owner, name="Listener"):
        self.made = owner.manage("POST", "apps", {"name": name}).expect(201).json
        self.id = self.made["id"]
        self.credentials = {key: self.made[key] for key in ("client_id", "client_secret")}
        form = {"grant_type": "client_credentials", **self.credentials}
        token = owner.post("/oauth/access_token", form=form).expect().json["access_token"]
        self.client = replace(owner, api_key=token)

    def authorized_by(self, user):
        granted = user.manage("POST", f"apps/{self.id}/authorization").expect().json
        return replace(user, api_key=granted["access_token"])

    def stream(self, *object_types, **fields):
        body = {"object_types": object_types or ["post"], "type": "long_poll", **fields}
        return Stream(self.client, data(self.client, "POST", "streams", body))


class Stream:
    def __init__(self, client, made):
        self.client, self.made = client, made
        self.id, self.endpoint = made["id"], made["endpoint"]

    def poll(self, **query):
        return self.client.get(self.endpoint, {"wait": 0, **query})

    def frames(self, **query):
        body = self.poll(**query).expect().body
        assert body.endswith(b"\r\n")
        return [json.loads(line) for line in body.split(b"\r\n") if line]

    def texts(self, **query):
        return [frame["data"]["text"] for frame in self.frames(**query)]


class Receiver:
    """A webhook with its receiver. Set `answer` to a Page, or to a function from a Visit to one."""

    def __init__(self, client, web, **fields):
        self.client, self.web = client, web
        self.answer = Page()
        self.accepted = []
        self.url = web.serve(self._receive)
        made = client.manage("POST", "webhooks", {"url": self.url, **fields}).expect(201).json
        self.id, self.secret = made["id"], made["secret"]

    @property
    def visits(self):
        return self.web.visits_to(self.url)

    @property
    def titles(self):
        return [payload["data"]["title"] for payload in self.accepted]

    def manage(self, method, path="", body=None, **query):
        return self.client.manage(method, f"webhooks/{self.id}/{path}", body, query)

    def deliveries(self, **query):
        return self.manage("GET", "deliveries", **query).expect().json["deliveries"]

    def states(self):
        return [delivery["state"] for delivery in self.deliveries()]

    def _receive(self, visit):
        """Only a message whose signature holds is ever accepted."""
        payload = Webhook(self.secret).verify(visit.body, dict(visit.headers))
        page = self.answer(visit) if callable(self.answer) else self.answer
        if page and page.status < 300:
            self.accepted.append(payload)
        return page
