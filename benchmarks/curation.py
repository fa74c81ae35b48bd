"""The Articles API and the public site, over 2,000 articles of 400 words and 500 entities."""

import gzip
import random

from benchmarks.support import laptop, news
from benchmarks.support.laptop import cpu, median_cpu
from chalicelib.store import views
from tests.support import curation

ARTICLES, ENTITIES, CATEGORIES = 2000, 500, 10
READS = {
    "40 articles as JSON": "/api/v1/articles",
    "the same, with four filters": "/api/v1/articles?in_category_group=1&is_featured=false"
    "&start_publish_time=2024-03-02&custom:Desk=desk",
    "40 articles as RSS": "/api/v1/articles.rss",
    "one article with related ones": "/api/v1/articles/100?related=true",
    "front page": "/",
    "search page": f"/search?q={news.COMMON}",
}


def fill(site, root):
    """Returns the CPU milliseconds that one approval takes."""
    site.topic(*(f"{root}/{first}/250" for first in range(0, ARTICLES, 250)))
    filed = [curation.category(site, f"Category {n}")["id"] for n in range(CATEGORIES)]
    for number in range(ENTITIES):
        curation.entity(site, f"Company {number}", type="Organization")
    site.backend.work()
    rng = random.Random(1)

    def approve_all():
        for item in range(1, ARTICLES + 1):
            curation.approve(
                site,
                item=item,
                snippet=f"Company {rng.randrange(ENTITIES)} has news. " * 12,
                featured=rng.random() < 0.05,
                category_ids=rng.sample(filed, 2),
                custom_fields={"Desk": f"Desk {item}"},
            )

    per_article = cpu(approve_all) / ARTICLES
    # Their pages are on no server, so enrichment has nothing to measure.
    site.backend.waiting.clear()
    return per_article


def main():
    with news.served() as root, laptop.started() as site:
        print(f"approving an item: {fill(site, root):.1f} ms CPU")
        site.backend.fire("reindex")
        assert site.get("/api/v1/articles").expect().json["total"] == ARTICLES
        for name, path in READS.items():
            warm = median_cpu(lambda path=path: site.get(path).expect())
            print(f"{name}: {warm:.1f} ms CPU")
        uncached = median_cpu(
            lambda: site.get("/api/v1/articles").expect(), 11, views._cache().clear
        )
        print(f"40 articles as JSON, no record cached: {uncached:.1f} ms CPU")
        print(f"widget: {len(gzip.compress(site.get('/widget.js').body)):,} bytes compressed")


if __name__ == "__main__":
    main()
