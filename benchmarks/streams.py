"""What 100 stream filters of 5 clauses add to the CPU of a crawl, when each drives a webhook."""

import itertools
import statistics

from benchmarks.support import laptop, news
from benchmarks.support.laptop import cpu
from chalicelib.items.index import INDEX
from chalicelib.items.models import ITEMS
from chalicelib.streams import criteria, frames
from chalicelib.streams.filters import FILTERS
from chalicelib.topics import catalog
from tests.support.appnet import clause, make_filter

FILTER_COUNT = 100
FEEDS, ENTRIES, ROUNDS = 10, 40, 5


def clauses(number):
    """None is ever true, so each is evaluated on each item, and nothing is delivered."""
    return [
        clause("/data/text", "matches", f"product launch {number}"),
        clause("/data/entities/hashtags/*/name", "equals", f"tag{number}"),
        clause("/data/entities/links/*/url", "matches", f"//site{number}.example/"),
        clause("/data/user/name", "one_of", [f"Author {number}-{n}" for n in range(20)]),
        clause("/data/sentiment", "lt", -11 - number),
    ]


def crawl(site, root, first, together):
    """
    The CPU milliseconds for each item from fetch to searchable, with all the work that it queues.
    `together` feeds fall due at a time, and the index is brought up to date after each such batch.
    """
    token, spent = site.topic(), 0
    urls = [f"{root}/{first + feed * ENTRIES}/{ENTRIES}" for feed in range(FEEDS)]

    def run():
        site.backend.work()
        INDEX.reader(catalog.by_token(token).org)

    for start in range(0, FEEDS, together):
        sources = [{"service": "rss", "value": url} for url in urls[start : start + together]]
        site.backstitch("POST", f"topics/{token}/sources", data=sources).expect()
        spent += cpu(run)
    reply = site.get(f"/v2/topics/{token}/results", {"total": "true"}).expect()
    assert int(reply.headers["X-Total-Count"]) == FEEDS * ENTRIES
    return spent / (FEEDS * ENTRIES)


def evaluation_alone(org):
    subjects = frames.of_items(org, ITEMS.get_many(org, range(1, FEEDS * ENTRIES + 1)))
    matchers = [criteria.matcher(one.criteria) for one in FILTERS.all(org)]
    assert len(matchers) == FILTER_COUNT

    def run():
        for subject in map(criteria.Subject, subjects):
            assert not any(matches(subject) for matches in matchers)

    return cpu(run) / len(subjects)


def main():
    with news.served() as root, laptop.started() as plain:
        filtered = plain.backend.organization("Filtered")
        for number in range(FILTER_COUNT):
            filter_id = make_filter(filtered, *clauses(number))
            filtered.manage("POST", "webhooks", {"url": root, "filter_id": filter_id}).expect(201)
        firsts = itertools.count(0, FEEDS * ENTRIES)
        crawl(filtered, root, next(firsts), FEEDS)
        for together in (FEEDS, 1):
            # The two organizations take turns on the same entries.
            pairs = [
                [crawl(site, root, first, together) for site in (plain, filtered)]
                for first in itertools.islice(firsts, ROUNDS)
            ]
            alone = statistics.median(without for without, _ in pairs)
            added = statistics.median(with_filters - without for without, with_filters in pairs)
            print(
                f"feeds due together: {together}; the crawl takes {alone:.2f} ms CPU an item;"
                f" matching adds {added:.2f} ms, or {added / alone:.2f} (target: under 0.5)"
            )
        print(f"evaluating the clauses alone: {evaluation_alone(2):.2f} ms an item")


if __name__ == "__main__":
    main()
