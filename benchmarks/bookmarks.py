"""Importing bookmarks, reading them, and crawling a host while its pages are being fetched."""

import random
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.support import laptop
from benchmarks.support.laptop import cpu, median_cpu
from chalicelib.local import runtime
from chalicelib.store import views
from tests.support import feeds
from tests.support.bookie import Bookie, netscape
from tests.support.server import Server
from tests.support.web import Web

SIZES = (5_000, 10_000, 20_000)
FETCHED = 2_000

_WORDS = [f"{start}{end}" for start in "bdfgklmnprstvz" for end in ("ar", "el", "ix", "on", "um")]


def export_file(count, root="https://pages.example"):
    def line(number):
        rng = random.Random(number)
        title, notes = (" ".join(rng.choices(_WORDS, k=length)) for length in (8, 25))
        attributes = (
            f'ADD_DATE="{1_300_000_000 + 600 * number}" TAGS="{",".join(rng.sample(_WORDS, 3))}"'
        )
        return f'<DT><A HREF="{root}/{count}/{number}" {attributes}>{title}</A><DD>{notes}'

    return netscape(*map(line, range(count)))


def measure_import(backend, count):
    user, file = Bookie(backend.organization(f"With {count}")), export_file(count)
    reports = []
    first, again = (cpu(lambda: reports.append(user.imports(file))) / 1000 for _ in range(2))
    assert [report["added"] for report in reports] == [count, 0]
    print(
        f"import {count:,}: {first:.1f} s, {1000 * first / count:.2f} ms each; again {again:.1f} s"
    )
    return user


def measure_reads(user):
    for path in ("bmarks", "bmarks/search/bar/lum", "tags/complete", "extension/sync"):
        print(f"{path}: {median_cpu(lambda p=path: user.read(f'admin/{p}', tag='b'), 11):.1f} ms")
    links = []
    views.reset()
    spent = cpu(lambda: links.append(user.call("GET", "admin/bmarks/export").expect(303)))
    whole = user.client.get(links[0].headers["Location"]).expect()
    assert whole.json["count"] == SIZES[-1]
    print(
        f"export, nothing cached: {spent / 1000:.1f} s, {len(whole.body) / 1e6:.1f} MB by redirect"
    )


def measure_crawls_during_fetches():
    """In wall time, on a started server with the default pacing, all against one host."""
    web = Web()
    with tempfile.TemporaryDirectory() as folder:
        server = Server(Path(folder, "data"), host_gap_seconds=0.25)
        try:
            user = Bookie(server.start())
            token = user.client.topic(web.serve(feeds.rss("News")))

            def crawl_seconds():
                time.sleep(0.4)
                began = time.monotonic()
                assert user.client.refresh(token)[0]["state"] == "done"
                return time.monotonic() - began

            idle = statistics.median(crawl_seconds() for _ in range(11))
            user.imports(export_file(FETCHED, web.root))
            seen, began = len(web.visits), time.monotonic()
            busy = statistics.median(crawl_seconds() for _ in range(11))
            rate = (len(web.visits) - seen) / (time.monotonic() - began)
            assert user.read("a/readable")["outstanding"] > 0
        finally:
            server.kill()
            web.close()
    print(f"crawl: {idle:.2f} s idle, {busy:.2f} s during fetches; {rate:.1f} requests a second")


def main():
    measure_crawls_during_fetches()
    with laptop.started() as site:
        runtime.configure(fetch_bookmarks="false", max_request_bytes=str(2**24))
        users = [measure_import(site.backend, count) for count in SIZES]
        measure_reads(users[-1])


if __name__ == "__main__":
    main()
