"""What 100 stream filters of 5 clauses add to the CPU of a crawl, when each drives a webhook."""

import statistics

from benchmarks.support import laptop, news
from benchmarks.support.laptop import cpu
from chalicelib.items.models import ITEMS
from chalicelib.streams import criteria, frames
from chalicelib.streams.filters import FILTERS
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


def crawl(site, root, first):
    """The CPU milliseconds for each item, from fetch to searchable, with all the work it queues."""
    token, spent = site.topic(), 0
    for feed in range(FEEDS):
        source = {"service": "rss", "value": f"{root}/{first + feed * ENTRIES}/{ENTRIES}"}
        site.backstitch("POST", f"topics/{token}/sources", data=[source]).expect()
        spent += cpu(site.backend.work)

    def search():
        reply = site.get(f"/v2/topics/{token}/results", {"total": "true"}).expect()
        assert int(reply.headers["X-Total-Count"]) == FEEDS * ENTRIES

    return (spent + cpu(search)) / (FEEDS * ENTRIES)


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
        # The two organizations take turns on the same entries. The first round only warms up.
        firsts = range(0, (ROUNDS + 1) * FEEDS * ENTRIES, FEEDS * ENTRIES)
        pairs = [(crawl(plain, root, first), crawl(filtered, root, first)) for first in firsts][1:]
        alone = statistics.median(without for without, _ in pairs)
        added = statistics.median(with_filters - without for without, with_filters in pairs)
        print(f"crawl: {alone:.2f} ms CPU an item")
        print(f"matching adds {added:.2f} ms, or {added / alone:.2f} of the crawl (target: 0.5)")
        print(f"of which evaluating the clauses: {evaluation_alone(2):.2f} ms")


if __name__ == "__main__":
    main()
