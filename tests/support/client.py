"""Calls Gleanery over HTTP as one user, be it the app in this process or a started server."""

import json as jsonlib
from dataclasses import dataclass, replace
from urllib.parse import urlencode


@dataclass
class Reply:
    status: int
    headers: object
    body: bytes

    @property
    def text(self):
        return self.body.decode()

    @property
    def json(self):
        return jsonlib.loads(self.body)

    def expect(self, status=200):
        assert self.status == status, f"{self.status}: {self.body[:500]!r}"
        return self


@dataclass
class Client:
    backend: object
    """Has `send(method, target, headers, body)` and `work()`, which lets queued work advance."""
    organization_key: str | None = None
    api_key: str | None = None
    username: str | None = None
    password: str | None = None
    slug: str | None = None

    def request(self, method, path, query=None, *, json=None, form=None, data=None, headers=None):
        """Sends no credential unless told to. `path` may be one of our absolute addresses."""
        headers = dict(headers or {})
        if json is not None:
            data = jsonlib.dumps(json)
            headers.setdefault("Content-Type", "application/json")
        if form is not None:
            data = form if isinstance(form, str) else urlencode(form, doseq=True)
            headers.setdefault("Content-Type", "application/x-www-form-urlencoded")
        path = path.removeprefix(self.backend.base_url)
        target = f"{path}?{urlencode(query, doseq=True)}" if query else path
        body = data.encode() if isinstance(data, str) else data
        return self.backend.send(method, target, headers, body)

    def get(self, path, query=None, **options):
        return self.request("GET", path, query, **options)

    def post(self, path, query=None, **options):
        return self.request("POST", path, query, **options)

    def authorized(self, method, path, query=None, *, headers=None, **options):
        """With this user's API key as a Bearer token."""
        headers = {"Authorization": f"Bearer {self.api_key}", **(headers or {})}
        return self.request(method, path, query, headers=headers, **options)

    def manage(self, method, path, json=None, query=None, **options):
        return self.authorized(method, f"/manage/v1/{path}", query, json=json, **options)

    def backstitch(self, method, path, **fields):
        return self.request(method, f"/v2/{path}", json={"key": self.organization_key, **fields})

    def add_user(self, username, role="member", **details):
        """A client for a new user of the same organization."""
        body = {"username": username, "role": role, **details}
        made = self.manage("POST", "users", body).expect(201).json
        password = made["password"] or details["password"]
        return replace(self, api_key=made["api_key"], username=username, password=password)

    def topic(self, *urls, name="News", crawl=True, **fields):
        """Creates a topic on these feeds, waits for their first crawl, and returns its token."""
        sources = [{"service": "rss", "value": url} for url in urls]
        made = self.backstitch("POST", "topics", name=name, **{"sources": sources, **fields})
        assert made.expect().json["errors"] is None, made.json["errors"]
        token = made.json["token"]
        if crawl:
            self.wait(lambda: all(source["state"] != "new" for source in self.sources(token)))
        return token

    def sources(self, token):
        return self.manage("GET", "sources", query={"topic": token}).expect().json["sources"]

    def results(self, token, **query):
        return self.get(f"/v2/topics/{token}/results", query).expect().json

    def all_results(self, token, **query):
        found = []
        while page := self.results(token, count=50, skip=len(found), **query):
            found += page
        return found

    def titles(self, token, **query):
        return [result["title"] for result in self.results(token, **query)]

    def refresh(self, token):
        """Crawls each of the topic's sources again, and returns the finished jobs."""
        started = [self.manage("POST", f"sources/{s['id']}/refresh") for s in self.sources(token)]
        return [self.finish(reply) for reply in started]

    def finish(self, started):
        """Takes a 202 reply, and returns its job once that has ended."""
        path = f"jobs/{started.expect(202).json['job']}"

        def ended():
            job = self.manage("GET", path).expect().json
            return job if job["state"] in ("done", "failed") else None

        return self.wait(ended)

    def wait(self, condition, tries=1200):
        """Lets background work advance until `condition` returns something true."""
        for _ in range(tries):
            self.backend.work()
            if value := condition():
                return value
        raise AssertionError("What the test waited for did not happen")
