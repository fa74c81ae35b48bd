"""Work of every kind, a record of what the app acknowledged, and the invariants over both."""

import itertools
import json
from collections import Counter, defaultdict

import urllib3

from tests.support import appnet
from tests.support.bookie import Bookie, netscape
from tests.support.feeds import entry, rss
from tests.support.newsletters import Desk, readers, recipient
from tests.support.web import Page

READERS = readers(6)
# Each takes more than one transaction.
BOOKMARKS_PER_FILE = 50
SUBSCRIBERS_PER_FILE = 50

_INDEXED = (
    "/manage/v1/items?limit=200&sort=last_added",
    "/manage/v1/items?limit=200&sort=oldest&q=harbour",
    "/manage/v1/analytics/sources",
    "/manage/v1/articles?limit=100",
    "/api/v1/admin/bmarks?count=100",
    "/api/v1/admin/bmarks/imported?count=100",
    "/v1/tags/get",
)


class Workload:
    """A step makes one write with a name of its own, and returns whether it was acknowledged."""

    def __init__(self, site, web):
        self.site, self.web, self.desk = site, web, Desk(site)
        self.attempted, self.acknowledged = defaultdict(set), defaultdict(set)
        self.jobs, self.stories = [], []
        self.retried = 0
        self._numbers = itertools.count()
        feed = web.serve(lambda _: Page(rss(*(entry(t, "In the harbour") for t in self.stories))))
        self.topic = site.topic(feed)
        self.source = site.sources(self.topic)[0]["id"]
        self.subscriptions = site.topic(name="Imported")
        self.receiver = appnet.Receiver(site, web, topic=self.topic)
        self.audience, self.imported = self.desk.add_list("Weekly"), self.desk.add_list("Imported")
        self.desk.subscribe(self.audience, *READERS)
        self.article = self.desk.publish()

    def grow_feed(self, count=3):
        self.stories = self._names("Story {}", count) + self.stories

    def crawl(self):
        self.grow_feed()
        return self._write("refresh", [], f"sources/{self.source}/refresh")

    def import_bookmarks(self):
        urls = self._names("https://saved.example/{}", BOOKMARKS_PER_FILE)
        file = netscape(*(f'<DT><A HREF="{url}" TAGS="imported">A page</A>' for url in urls))
        return self._write("bookmarks", urls, "imports/bookmarks", data=file)

    def import_subscribers(self):
        emails = self._names("new{}@news.example", SUBSCRIBERS_PER_FILE)
        path = f"imports/subscribers?list={self.imported}"
        return self._write("subscribers", emails, path, data="\n".join(["email", *emails]))

    def import_opml(self):
        urls = [self.web.serve(rss(), path) for path in self._names("/feed-{}", 2)]
        file = "".join(["<opml>", *(f'<outline xmlUrl="{url}"/>' for url in urls), "</opml>"])
        return self._write("sources", urls, f"imports/opml?topic={self.subscriptions}", data=file)

    def send_campaign(self):
        (subject,) = self._names("Issue {}")
        body = {"list": self.audience, "subject": subject, "articles": [self.article]}
        return self._write("campaigns", [subject], "campaigns", json=body)

    def publish(self):
        (title,) = self._names("Article {}")
        body = {"blog": True, "title": title, "body": "Some words."}
        return self._write("articles", [title], "articles", json=body)

    def save_bookmark(self):
        (url,) = self._names("https://saved.example/{}")
        return self._write("bookmarks", [url], "/api/v1/admin/bmark", json={"url": url})

    def post(self):
        (text,) = self._names("Post {}")
        return self._write("posts", [text], "/stream/0/posts", json={"text": text})

    def is_done(self):
        """Whether every story has been stored and delivered, and every job has ended."""
        for job in self._get("jobs")["jobs"]:
            # Six kills in a row look like a job that crashes its worker. It waits for an admin.
            assert job["error"].startswith("The worker stopped"), job
            self.site.manage("POST", f"jobs/{job['id']}/retry").expect(202)
            self.retried += 1
        self.jobs = [job for job in self.jobs if self._get(f"jobs/{job}")["state"] != "done"]
        return not self.jobs and set(self.receiver.titles) >= set(self.stories)

    def check(self, mail):
        """Once the work is done. Returns how many recipients have an unknown outcome."""
        assert Counter(one["title"] for one in self.site.all_results(self.topic)) == Counter(
            self.stories
        ), "an item is lost or doubled"
        for kind, stored in self._stored().items():
            assert self.acknowledged[kind] - set(stored) == set(), f"acknowledged {kind} are lost"
            assert [n for n, count in Counter(stored).items() if count > 1] == [], f"doubled {kind}"
            assert set(stored) <= self.attempted[kind]
        self._check_deliveries()
        unknown = self._check_mail(mail)
        self._check_index()
        return unknown

    def _names(self, pattern, count=1):
        return [pattern.format(next(self._numbers)) for _ in range(count)]

    def _write(self, kind, names, path, **body):
        self.attempted[kind].update(names)
        path = path if path.startswith("/") else f"/manage/v1/{path}"
        try:
            reply = self.site.authorized("POST", path, **body)
        except urllib3.exceptions.HTTPError:
            return False
        if reply.status == 503 and "Retry-After" in reply.headers:
            return False
        assert reply.status in (200, 201, 202), f"{path}: {reply.status} {reply.text}"
        self.acknowledged[kind].update(names)
        if reply.status == 202:
            self.jobs.append(reply.json["job"])
        return True

    def _get(self, path, **query):
        return self.site.manage("GET", path, query=query).expect().json

    def _listed(self, path, size, start, **query):
        found = []
        while page := self._get(path, **{size: 100, start: len(found)}, **query)[path]:
            found += page
        return found

    def _stored(self):
        titles = [one["title"] for one in self._listed("articles", "limit", "offset")]
        items = [one["title"] for one in self._listed("items", "limit", "offset")]
        emails = self.site.authorized("GET", "/api/v1/email/subscribers.txt").expect().text
        return {
            "articles": [title for title in titles if title.startswith("Article")],
            "bookmarks": [one["url"] for one in Bookie(self.site).exported()],
            "campaigns": [one["subject"] for one in self._listed("campaigns", "count", "start")],
            "posts": [title for title in items if title.startswith("Post")],
            "sources": [one["value"] for one in self.site.sources(self.subscriptions)],
            "subscribers": [email for email in emails.split(",") if email not in READERS],
        }

    def _check_deliveries(self):
        """A message may be repeated, but only under the id by which a receiver knows it."""
        messages = {
            (visit.headers["webhook-id"], json.loads(visit.body)["data"]["title"])
            for visit in self.receiver.visits
        }
        assert sorted(title for _, title in messages) == sorted(self.stories)
        assert len(dict(messages)) == len(messages), "two stories share a message id"

    def _check_mail(self, mail):
        copies = Counter((message["Subject"], recipient(message)) for message in mail)
        assert [pair for pair, count in copies.items() if count > 1] == [], "a mail is doubled"
        unknown = 0
        for campaign in self._listed("campaigns", "count", "start"):
            outcomes = self.desk.outcomes(campaign["id"])
            assert (campaign["state"], sorted(outcomes)) == ("sent", READERS)
            for email, outcome in outcomes.items():
                arrived = (campaign["subject"], email) in copies
                assert outcome == "unknown" or (outcome, arrived) == ("sent", True)
                unknown += outcome == "unknown"
        return unknown

    def _check_index(self):
        def answers():
            return {path: self.site.authorized("GET", path).expect().text for path in _INDEXED}

        followed = answers()
        rebuild = self.site.finish(self.site.manage("POST", "reindex", {"rebuild": True}))
        assert rebuild["state"] == "done"
        assert followed == answers(), "the index differs from a rebuild"
