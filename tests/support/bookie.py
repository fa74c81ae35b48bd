"""Calls the Bookie API as one user."""

import re
from dataclasses import dataclass, replace

import pytest

from tests.support.client import Client


@dataclass
class Bookie:
    client: Client

    @property
    def name(self):
        return self.client.username

    def call(self, method, path, json=None, **query):
        """`path` is under /api/v1. Sends the user's key, if there is one."""
        key = {"api_key": self.client.api_key} if self.client.api_key else {}
        return self.client.request(method, f"/api/v1/{path}", key | query, json=json)

    def read(self, path, **query):
        return self.call("GET", path, **query).expect().json

    def save(self, url, **fields):
        return (
            self.call("POST", f"{self.name}/bmark", {"url": url, **fields}).expect().json["bmark"]
        )

    def change(self, bmark, **fields):
        path = f"{self.name}/bmark/{bmark['hash_id']}"
        return self.call("POST", path, fields).expect().json["bmark"]

    def again(self, bmark, **query):
        return self.read(f"{bmark['username']}/bmark/{bmark['hash_id']}", **query)["bmark"]

    def delete(self, bmark):
        return self.call("DELETE", f"{self.name}/bmark/{bmark['hash_id']}").expect().json

    def titles(self, path, **query):
        found = self.read(path, **query)
        return [one["description"] for one in found.get("bmarks", found.get("search_results"))]

    def exported(self):
        return self.read(f"{self.name}/bmarks/export")["bmarks"]

    def start_import(self, data, **query):
        return self.client.manage("POST", "imports/bookmarks", query=query, data=data)

    def imports(self, data, **query):
        """Returns the report."""
        job = self.client.finish(self.start_import(data, **query))
        assert job["state"] == "done", job["error"]
        return job["result"]

    def add_user(self, username, **details):
        return Bookie(self.client.add_user(username, **details))

    @property
    def anonymous(self):
        return Bookie(replace(self.client, api_key=None))


@pytest.fixture
def admin(site, cloud):
    """No page is fetched, so that any address may be saved."""
    cloud.configure(fetch_bookmarks=False)
    return Bookie(site)


@pytest.fixture
def ann(admin):
    return admin.add_user("ann", email="ann@example.org")


def code_in(message):
    return re.search(r"\?code=(\S+)", message.get_content())[1]


def netscape(*lines):
    return "\n".join(["<!DOCTYPE NETSCAPE-Bookmark-file-1>", "<DL><p>", *lines, "</DL><p>"])
