"""Any combination of filters gives what filtering the posts in memory does."""

import random
from datetime import timedelta

from hypothesis import given, settings
from hypothesis import strategies as st

from chalicelib.items.content import Parent
from tests.support.studio import AND, NOT, ago, draft, ms, phrase

WORDS = ["amber", "birch", "cedar", "delta"]
SENTENCES = {
    1: "The committee will meet on Monday in the town hall to read the report.",
    2: "Le comité se réunira lundi à la mairie pour lire le rapport de la ville.",
}
SITES = {46: "site.cn", 158: "site.nc", 249: "site.example"}
TYPES = {2: "video", 4: "photo", 8: "status"}
ACTIONS = {
    "assignedUser": ("AssignUser", [1, 2]),
    "engagement": ("SetEngagement", [1, 2]),
    "priority": ("SetPriority", [1, 2, 3]),
    "classification": ("SetClassification", [1, 2]),
    "sentiment": ("SetSentiment", [-10, 5]),
    "spam": ("SetSpamStatus", [2]),
    "hidden": ("SetHidden", [1]),
}
COUNT = 60


def populate(studio, now):
    """Returns a dictionary for each post, keyed as the parameters are."""
    chance = random.Random(6)
    studio.client.add_user("bob")
    topics = [studio.topic(), studio.topic()]
    posts = []
    for number in range(1, COUNT + 1):
        post = {
            "id": number,
            "topics": topics[number > COUNT // 2],
            "words": chance.sample(WORDS, 2),
            "languages": chance.choice([1, 2]),
            "regions": chance.choice(list(SITES)),
            "mediaTypes": chance.choice(list(TYPES)),
            "extendedMediaTypes": chance.choice([1, 2]),
            "author": chance.choice("XY"),
            "published": ms(now) - 3_600_000 * (30 - (number - 1) % 30) + 1_800_000,
        }
        post["sentiment"] = 0 if post["languages"] == 1 else 99
        posts.append(post)
    for topic in topics:
        studio.deliver(topic, *(as_draft(post, now) for post in posts if post["topics"] == topic))
    as_of = None
    for name, (action, values) in ACTIONS.items():
        if name == "sentiment":
            as_of = studio.call("GET", "posts", topics=1).headers["Workflow-As-Of-Date"]
        chosen = chance.sample(posts, 6 if name in ("spam", "hidden") else 24)
        for place, value in enumerate(values):
            studio.act(*(post["id"] for post in chosen[place :: len(values)]), **{action: value})
            for post in chosen[place :: len(values)]:
                post |= {name: value, "eventsSince": as_of}
    for post in posts:
        post["authorTags"] = "vip" if (post["author"], post["regions"]) == ("X", 46) else None
    tagged = next(post for post in posts if post["authorTags"])
    author = studio.history(tagged["id"])["author"]["id"]
    studio.call("POST", f"authors/{author}/tags", {"value": "vip"}).expect(201)
    return topics, posts, as_of


def as_draft(post, now):
    return draft(
        str(post["id"]),
        f"{SENTENCES[post['languages']]} {' '.join(post['words'])}",
        by=post["author"],
        site=SITES[post["regions"]],
        type=TYPES[post["mediaTypes"]],
        parent=Parent("0") if post["extendedMediaTypes"] == 2 else None,
        published_at=now + timedelta(milliseconds=post["published"] - ms(now)),
    )


def some(*values):
    return st.lists(st.sampled_from(values), min_size=1, max_size=3, unique=True)


def test_combinations_agree_with_a_model(studio):
    now = ago()
    topics, posts, as_of = populate(studio, now)
    groups = {
        studio.group([phrase("amber"), NOT, phrase("birch")]): lambda w: (
            "amber" in w and "birch" not in w
        ),
        studio.group([phrase("cedar"), AND, phrase("delta")], [phrase("birch")]): lambda w: (
            {"cedar", "delta"} <= set(w) or "birch" in w
        ),
    }
    studio.edit(topics[0], keywordGroups=list(groups))
    lists = {
        "languages": some(1, 2),
        "regions": some(*SITES),
        "mediaTypes": some(*TYPES),
        "extendedMediaTypes": some(1, 2),
        "assignedUser": some(1, 2),
        "engagement": some(1, 2),
        "priority": some(1, 2, 3),
        "classification": some(1, 2),
        "sentiment": some(-10, 0, 5, 99),
        "authorTags": some("vip", "other"),
    }
    times = st.sampled_from([post["published"] + off for post in posts[:30] for off in (0, 1)])
    parameters = lists | {
        "keywords": some(*WORDS),
        "keywordGroups": some(*groups),
        **dict.fromkeys(("sinceId", "beforeId", "maxOffset"), st.integers(0, COUNT)),
        **dict.fromkeys(("startDate", "endDate"), times),
        **dict.fromkeys(("includeSpam", "unassigned"), st.just("true")),
        "eventsSince": st.just(as_of),
    }
    orders = {
        "blogPostId": lambda post: -post["id"],
        "blogPostId-ascending": lambda post: post["id"],
        "publishedDate": lambda post: (-post["published"], -post["id"]),
        "publishedDate-ascending": lambda post: (post["published"], post["id"]),
    }

    def passes(post, query):
        if post["topics"] == topics[0]:
            in_groups = any(groups[n](post["words"]) for n in query.get("keywordGroups", groups))
        else:
            in_groups = "keywordGroups" not in query
        return (
            post["topics"] in query["topics"]
            and in_groups
            and all(post.get(name) in query[name] for name in lists if name in query)
            and bool(set(post["words"]) & set(query.get("keywords", WORDS)))
            and query.get("sinceId", 0) < post["id"] <= query.get("beforeId", COUNT)
            and post["id"] < query.get("maxOffset", COUNT + 1)
            and query.get("startDate", ms(now) - 86_400_000) <= post["published"]
            and post["published"] <= query.get("endDate", ms(now))
            and "hidden" not in post
            and ("spam" not in post or "includeSpam" in query)
            and ("assignedUser" not in post or "unassigned" not in query)
            and ("eventsSince" not in query or post.get("eventsSince") == as_of)
        )

    totals = []

    @settings(max_examples=150)
    @given(st.data(), st.sampled_from(list(orders)), st.integers(1, 40), some(*topics))
    def check(data, sort, limit, chosen):
        names = data.draw(st.sets(st.sampled_from(sorted(parameters)), min_size=1, max_size=5))
        names -= {"unassigned"} if "assignedUser" in names else set()
        names -= {"keywordGroups"} if topics[0] not in chosen else set()
        query = {name: data.draw(parameters[name]) for name in sorted(names)} | {"topics": chosen}
        expected = sorted((post for post in posts if passes(post, query)), key=orders[sort])
        sent = {k: ",".join(map(str, v)) if isinstance(v, list) else v for k, v in query.items()}

        reply = studio.call("GET", "posts", sortBy=sort, limit=limit, **sent).expect().json

        assert [int(post["id"]) for post in reply["data"]] == [p["id"] for p in expected[:limit]]
        assert reply["meta"]["totalCount"] == len(expected)
        totals.append(len(expected))

    check()
    assert sum(map(bool, totals)) > len(totals) / 3, "too few queries matched anything to tell"
