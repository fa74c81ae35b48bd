"""Enrichment's cost and accuracy, and the speed of posts and reports on 10,000 items."""

import json
import time

import msgspec

from benchmarks.support import laptop, news
from benchmarks.support.laptop import median_cpu
from chalicelib.items.cleaning import clean
from chalicelib.items.enrichment import enrich
from chalicelib.sources.connectors.base import SourceError
from chalicelib.sources.feeds import reading
from tests.support import corpus

ITEMS, PER_FEED = 10_000, 200
# Model-labelled: each feed's language, from its name, its declaration and its first title.
NOT_ENGLISH = {
    "de": ["rdf_UTF8", "3960.json", "heise.atom"],
    "el": ["greek"],
    "es": ["missing_id"],
    "fr": ["no_encoding_ISO-8859-1"],
    "he": ["hebrew"],
    "hi": ["hindi"],
    "it": ["ilmessaggero"],
    "ja": ["EUC-JP", "SHIFT_JIS"],
    "ko": ["EUC-KR"],
    "pt": ["encoding.rss", "uolNoticias"],
    "ru": ["KOI8-R", "WINDOWS-1251"],
    "sk": ["aktuality"],
    "ur": ["urdu"],
    "zh": ["Big5", "GB2312"],
}
FILTERS = {"languages": 1, "sentiment": "-5,0,5", "mediaTypes": "1,5", "keywords": news.COMMON}
POSTS = {
    "25 posts": {},
    "25 posts, four filters": FILTERS,
    "25 posts, four filters, rankBM25": FILTERS | {"sortBy": "rankBM25"},
    "1,000 posts with workflow": {"limit": 1000, "includeWorkflow": "true"},
    "1,000 posts, highlighted, with anchors": FILTERS
    | {"limit": 1000, "highlight": "true", "includeAnchors": "true"},
}


def real_entries():
    for file in json.loads((corpus.FOLDER / "manifest.json").read_bytes())["files"]:
        if file["kind"] != "feeds":
            continue
        labels = (
            code for code, names in NOT_ENGLISH.items() if any(n in file["file"] for n in names)
        )
        language = next(labels, "en")
        try:
            drafts = reading.read(corpus.read(file), "https://feeds.example/").drafts
        except SourceError:
            continue
        yield from ((clean(draft), language) for draft in drafts)


def report_enrichment():
    if not corpus.FOLDER.exists():
        print("enrichment: not measured, because the corpus of real feeds is not here")
        return
    contents, languages = zip(*real_entries(), strict=True)
    found, count = [enrich(content) for content in contents], len(contents)
    each = median_cpu(lambda: [enrich(content) for content in contents], 5) / count
    size = sum(len(msgspec.json.encode({"enrichment": one})) for one in found) / count
    right = sum(one.language == language for one, language in zip(found, languages, strict=True))
    print(f"enrichment of {count} real entries: {each:.2f} ms and {size:.0f} bytes of JSON each")
    print(f"  language agrees with the feed's: {right} ({right / count:.1%})")
    print(f"  has a region: {sum(one.region is not None for one in found)}")
    print(f"  flagged as spam: {sum(one.spam is not None for one in found)}")


def report_reads(site):
    with news.served() as root:
        site.topic(*(f"{root}/{first}/{PER_FEED}" for first in range(0, ITEMS, PER_FEED)))
    site.backend.fire("reindex")

    def posts(query):
        site.authorized("GET", "/v3/posts", {"topics": 1, "startDate": 0} | query).expect()

    def manage(path):
        site.manage("GET", path, query={"start": "2024-03-01", "end": "2024-03-30"}).expect()

    for name, query in POSTS.items():
        print(f"{name}: {median_cpu(lambda q=query: posts(q), 7):.1f} ms")
    for name in "volume sentiment sources authors entities stories".split():
        print(f"{name} report: {median_cpu(lambda n=name: manage(f'analytics/{n}'), 3):.1f} ms")
    began = time.process_time()
    body = {"items": list(range(1, 1001)), "actions": [{"type": "add_tag", "value": "seen"}]}
    assert site.manage("POST", "items/actions", body).expect().json["applied"] == 1000
    print(f"tagging 1,000 items: {1000 * (time.process_time() - began):.0f} ms")


def main():
    report_enrichment()
    with laptop.started() as site:
        report_reads(site)


if __name__ == "__main__":
    main()
