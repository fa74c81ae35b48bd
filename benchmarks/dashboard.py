"""What each main page of the dashboard costs on 10,000 items, and what a browser downloads."""

import gzip
import re
from collections import Counter
from datetime import timedelta

import time_machine

from benchmarks.support import laptop, news
from benchmarks.support.laptop import median_cpu
from chalicelib.store import table, views
from tests.support import feeds
from tests.support.dashboard import Visitor

ITEMS, PER_FEED = 10_000, 200
PAGES = """
    /inbox /inbox?topic=1&item=5 /insights /insights?full=true /topics /topics/1
    /topics/1/keywords /articles /settings
""".split()


def main():
    soon_after = feeds.EPOCH + timedelta(days=10)
    with time_machine.travel(soon_after), laptop.started() as site, news.served() as root:
        site.topic(*(f"{root}/{first}/{PER_FEED}" for first in range(0, ITEMS, PER_FEED)))
        admin = Visitor(site).resume()
        admin.post("/topics/1/keywords", {"include": news.COMMON})
        admin.post("/inbox/approve", {"stories[]": range(1, 31)})
        calls = Counter()
        events = table.connection().client.meta.events
        events.register_first("before-call.dynamodb", lambda **_: calls.update(["all"]))

        def count(path):
            calls.clear()
            admin.open(path).reply.expect()
            return calls.total()

        print("page: CPU ms, DynamoDB calls (warm, no record cached), KB of script and style")
        for path in PAGES:
            cost = median_cpu(lambda path=path: admin.open(path), runs=9)
            warm = count(path)
            views.reset()
            cold = count(path)
            assets = re.findall(r'[^"]+\.(?:js|css)\?v=\w+', admin.open(path).reply.text)
            size = sum(len(gzip.compress(site.get(url).body)) for url in assets) / 1000
            print(f"{path}: {cost:.0f}, {warm}, {cold}, {size:.1f}")


if __name__ == "__main__":
    main()
