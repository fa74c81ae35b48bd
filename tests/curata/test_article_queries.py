"""Every parameter of the Articles API, on one library that the tests only read."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
import time_machine
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import curation
from tests.support.cloud import Cloud
from tests.support.feeds import entry, rss
from tests.support.web import Web

START = datetime(2025, 5, 1, 9, tzinfo=UTC)
GROUP_OF = {1: 1, 2: 1, 3: 2}
PUBLISHERS = {"a.example": 1, "b.example": 2, "c.example": 3, None: None}


@dataclass
class Model:
    title: str
    host: str | None
    found_day: int
    published_hours: int
    categories: tuple = ()
    topics: tuple = ()
    featured: bool = False
    notes: str | None = None
    shared: int | None = None
    contributor: str | None = None
    state: str = "approved"
    id: int = 0
    times: dict = field(default_factory=dict)


# In order of approval, two to a second, so that ties are part of every sort.
LIBRARY = [
    Model("A", "a.example", 2, -5, (1,), ("solar",), True, "Hello World", 11),
    Model("B", "b.example", 0, -90, (2,), ("wind",), contributor="ann"),
    Model("C", "c.example", 1, -20, (3,), ("solar", "wind"), notes="a (b) c.*"),
    Model("D", "a.example", 0, -5, (1, 3), (), True, shared=12, contributor="bob"),
    Model("E", None, 3, -60, (2,), ("solar",), notes="GRÜSSE, world"),
    Model("F", "b.example", 2, -200, (), ("wind",), shared=11),
    Model("G", None, 3, -1, featured=True),
    Model("H", "a.example", 1, -30, (1,), ("solar",), contributor="ann", state="pending"),
    Model("I", "b.example", 1, -40, (2,), ("wind",), True, "hello", 12, "bob", "rejected"),
    Model("J", "c.example", 0, -50, (3,), ("solar",), True, "hello", 11, "ann", "unpublished"),
]


@pytest.fixture(scope="module")
def library(_moto):
    _moto.reset()
    web = Web()
    with time_machine.travel(START, tick=False) as clock, pytest.MonkeyPatch.context() as patch:
        site = Cloud(clock, patch).organization("Library")
        users = {name: site.add_user(name, email=f"{name}@team.example") for name in ("ann", "bob")}
        curation.category(site, "One")
        curation.category(site, "Two", group_id=1)
        curation.category(site, "Three")
        for name in ("Solar", "Wind"):
            curation.entity(site, name)
        items = {}
        for day in range(3):
            clock.move_to(START + timedelta(days=day))
            token = site.topic(web.serve(rss(*(_entry(m) for m in LIBRARY if m.found_day == day))))
            items |= {result["title"]: result["id"] for result in site.results(token)}
        for position, model in enumerate(LIBRARY):
            now = START + timedelta(days=3, seconds=position // 2)
            clock.move_to(now)
            _curate(site, model, items.get(model.title), users)
            model.times = {
                "approval": now,
                "index": START + timedelta(days=model.found_day) if model.host else now,
                "publish": _published(model),
            }
        yield site
    web.close()


def _published(model):
    return START + timedelta(hours=model.published_hours)


def _text(model):
    return f"About {' and '.join(model.topics)}."


def _entry(model):
    link = f"https://www.{model.host}/{model.title}"
    return entry(model.title, _text(model), link=link, date=format_datetime(_published(model)))


def _curate(site, model, item, users):
    edit = {
        "featured": model.featured,
        "category_ids": model.categories,
        "custom_fields": {"My Notes": model.notes},
    }
    if model.contributor:
        made = users[model.contributor].manage("POST", "contributions", {"item": item})
        model.id = made.expect(201).json["id"]
    if model.state == "pending":
        site.manage("PATCH", f"articles/{model.id}", edit).expect()
    elif model.host:
        model.id = curation.approve(site, item=item, **edit)["id"]
    else:
        edit["published_at"] = _published(model).isoformat()
        model.id = curation.blog(site, model.title, _text(model), **edit)["id"]
    if model.shared:
        share = {"shared_url": _shared_url(model.shared), "shared_identifier": model.shared}
        site.manage("POST", f"articles/{model.id}/shares", share).expect(201)
    if action := {"rejected": "reject", "unpublished": "unpublish"}.get(model.state):
        site.manage("POST", f"articles/{model.id}/{action}").expect()


def _shared_url(number):
    return f"http://cms.example/?p={number}"


def _ask(site, query):
    reply = site.authorized("GET", "/api/v1/articles", query).expect().json
    return "".join(article["title"] for article in reply["articles"]), reply["total"]


@pytest.mark.parametrize(
    ("query", "titles", "total"),
    [
        ({}, "GFEDCBA", 7),
        ({"count": 2}, "GF", 7),
        ({"count": 0}, "", 7),
        ({"start": 5}, "BA", 7),
        ({"start": 10**12}, "", 7),
        ({"end": 0}, "G", 7),
        ({"start": 1, "end": 3}, "FED", 7),
        ({"start": 1, "end": 3, "count": 1}, "F", 7),
        ({"sort": "pub_date"}, "GDACEBF", 7),
        ({"sort": "index_date"}, "GEFACDB", 7),
        ({"direction": "asc"}, "ABCDEFG", 7),
        ({"start_index_time": "2025-05-03T09:00:00"}, "GFEA", 4),
        ({"end_index_time": "2025-05-02T09:00:00"}, "DCB", 3),
        ({"end_index_time": "2025-05-02"}, "DCB", 3),
        ({"start_publish_time": "2025-05-01"}, "GDA", 3),
        ({"end_publish_time": "2025-04-28T23:00:00+02:00"}, "FEB", 3),
        ({"start_approval_time": "2025-05-04T09:00:02"}, "GFE", 3),
        ({"end_approval_time": "2025-05-04T09:00:00"}, "BA", 2),
        ({"start_publish_time": "0001-01-01", "end_publish_time": "9999-12-31"}, "GFEDCBA", 7),
        ({"in_category_group": 1}, "EDBA", 4),
        ({"in_category": "2,3"}, "EDCB", 4),
        ({"in_category": [2, 3]}, "EDCB", 4),
        ({"in_category": 99}, "", 0),
        ({"published_by": 2}, "FB", 2),
        ({"has_topic": "wind"}, "FCB", 3),
        ({"has_topic": "wind", "in_category": 3}, "C", 1),
        ({"is_featured": "Yes"}, "GDA", 3),
        ({"is_featured": ""}, "FECB", 4),
        ({"is_featured": "all"}, "GFEDCBA", 7),
        ({"blog": "t"}, "GE", 2),
        ({"blog": "n"}, "FDCBA", 5),
        ({"shared_url": "https://cms.example?p=12"}, "D", 1),
        ({"shared_identifier": "11"}, "FA", 2),
        ({"contributor": "ANN@team.example"}, "BH", 2),
        ({"custom:My Notes": "hello w"}, "A", 1),
        ({"custom:my notes": "grüße, W"}, "E", 1),
        ({"custom:My Notes": ".*"}, "C", 1),
        ({"custom:My Notes": "界" * 100}, "", 0),
        ({"custom:My Notes": "😀" * 100}, "", 0),
        ({"custom:Other": "hello"}, "", 0),
        ({"_": "1700000000", "unknown[x]": "ignored"}, "GFEDCBA", 7),
    ],
)
def test_each_parameter_changes_the_result(library, query, titles, total):
    assert _ask(library, query) == (titles, total)


@pytest.mark.parametrize(
    "query",
    [
        {"count": "many"},
        {"count": -1},
        {"start": "1.5"},
        {"start": 10**30},
        {"end": 1, "start": 2},
        {"sort": "title"},
        {"direction": "up"},
        {"start_index_time": "yesterday"},
        {"end_publish_time": "2025-02-30"},
        {"in_category": "1,two"},
        {"in_category_group": "٣"},
        {"published_by": ",".join(["1"] * 201)},
        {"is_featured": "maybe"},
        {"link": "elsewhere"},
        {"publisher": "id"},
        {"callback": "alert(1)"},
        {"custom:": "x"},
        {"custom:My Notes": "x" * 101},
    ],
)
def test_a_bad_parameter_is_named_in_plain_text(library, query):
    reply = library.get("/api/v1/articles", query).expect(400)
    assert reply.headers["Content-Type"].startswith("text/plain")
    assert next(iter(query)).partition(":")[0] in reply.text


def _several(values):
    return st.lists(st.sampled_from(values), min_size=1, max_size=2, unique=True)


_MOMENTS = st.sampled_from(
    [START + timedelta(hours=hours) for hours in (-200, -60, -20, -5, 0, 24, 48)]
    + [START + timedelta(days=3, seconds=seconds) for seconds in range(4)]
)
_FILTERS = {
    **{
        f"{end}_{kind}_time": _MOMENTS
        for end in ("start", "end")
        for kind in ("index", "publish", "approval")
    },
    "in_category_group": _several([1, 2, 9]),
    "in_category": _several([1, 2, 3, 9]),
    "published_by": _several([1, 2, 3]),
    "has_topic": _several(["solar", "wind", "tide"]),
    "is_featured": st.booleans(),
    "blog": st.booleans(),
    "shared_url": _several([_shared_url(11), _shared_url(12)]),
    "shared_identifier": _several([11, 12]),
    "contributor": _several(["ann@team.example", "bob@team.example"]),
    "custom:My Notes": st.sampled_from(["WORLD", "o", "(b)"]),
}
_ARRANGEMENT = {
    "sort": st.sampled_from(["approval_date", "pub_date", "index_date"]),
    "direction": st.sampled_from(["ASC", "DESC"]),
    "start": st.integers(0, 2),
    "end": st.integers(2, 8),
    "count": st.integers(0, 8),
}


@st.composite
def queries(draw):
    names = draw(st.lists(st.sampled_from(list(_FILTERS)), max_size=3, unique=True))
    arrangement = draw(st.fixed_dictionaries({}, optional=_ARRANGEMENT))
    return {name: draw(_FILTERS[name]) for name in names} | arrangement


def _passes(model, name, wanted):
    if name.endswith("_time"):
        end, kind, _ = name.split("_")
        return model.times[kind] >= wanted if end == "start" else model.times[kind] <= wanted
    if name == "custom:My Notes":
        return wanted.lower() in (model.notes or "").lower()
    held = {
        "in_category_group": [GROUP_OF[category] for category in model.categories],
        "in_category": model.categories,
        "published_by": [PUBLISHERS[model.host]],
        "has_topic": model.topics,
        "is_featured": model.featured,
        "blog": model.host is None,
        "shared_url": [_shared_url(model.shared)],
        "shared_identifier": [model.shared],
        "contributor": [f"{model.contributor}@team.example"],
    }[name]
    return held == wanted if isinstance(wanted, bool) else bool(set(held) & set(wanted))


def _expected(query):
    states = {"approved", "pending"} if "contributor" in query else {"approved"}
    filters = query.keys() & _FILTERS.keys()
    found = [
        model
        for model in LIBRARY
        if model.state in states and all(_passes(model, name, query[name]) for name in filters)
    ]
    kind = {"pub_date": "publish", "index_date": "index"}.get(query.get("sort"), "approval")

    def position(model):
        unapproved = kind == "approval" and model.state == "pending"
        return model.times["index" if unapproved else kind], model.id

    found.sort(key=position, reverse=query.get("direction") != "ASC")
    start = query.get("start", 0)
    stop = start + query["count"] if "count" in query else query.get("end", 99) + 1
    return "".join(model.title for model in found[start:stop]), len(found)


def _spelt(value):
    if isinstance(value, list):
        return ",".join(map(str, value))
    return value.strftime("%Y-%m-%dT%H:%M:%S") if isinstance(value, datetime) else value


@settings(max_examples=300)
@given(queries())
def test_combinations_agree_with_a_plain_model(library, query):
    assert _ask(library, {k: _spelt(value) for k, value in query.items()}) == _expected(query)
