"""Our own parsers, on damaged copies of good input. Each must read it or refuse it in its way."""

import base64
import contextlib
import json
import random
import re
from urllib.parse import parse_qs

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chalicelib.bookmarks import sifting
from chalicelib.bookmarks.formats import reading as bookmark_files
from chalicelib.bookmarks.formats.entry import moment
from chalicelib.errors import Invalid, TooLarge
from chalicelib.gateway import parsing
from chalicelib.gateway.request import Request
from chalicelib.items.cleaning import clean
from chalicelib.newsletters.files import SubscriberFile
from chalicelib.newsletters.models import Options
from chalicelib.sources.connectors.base import SourceError
from chalicelib.sources.feeds import reading as feeds
from chalicelib.streams import criteria, json_pointer
from chalicelib.topics import opml
from tests.faults.scale import SEED, pick
from tests.support.appnet import clause
from tests.support.bookie import netscape
from tests.support.feeds import entry, rss

MUTANTS = pick(150, 10_000)
EXAMPLES = pick(50, 5000)

SPLINTERS = [
    *(bytes([one]) for one in b"<>\"'&;,|[]{}=\\/%~*@:#-\n\r\t\x00\xff\xc3"),
    *(b"[]", b"[0]", b"[-1]", b"%ff", b"%00", b"\xef\xbb\xbf", b"\xff\xfe", b"\xed\xa0\x80"),
    *(b"\\ud800", b"\\u0000", b"&#xD800;", b"&#0;", b"&#99999999;", b"<![", b"<!--", b"<![CDATA["),
    *(b"null", b"true", b"{}", b"1e999", b"NaN", b"-1", b"9" * 30, b"9" * 5000, "²٣İ".encode()),
    *(b"0001-01-01T00:00:00+23:59", b"9999-12-31T23:59:59-23:59", b"http://[", b"utf-7", b"idna"),
]


def mutate(data, dice):
    for _ in range(dice.choice([1, 1, 2, 3, 8])):
        start = dice.randrange(len(data) + 1)
        end = start + dice.choice([0, 0, 1, 3, 20])
        words = list(re.finditer(rb'(?<=[">=])[\w:/.+ -]+', data))
        if words and dice.random() < 0.5:
            start, end = dice.choice(words).span()
        other = dice.randrange(len(data) + 1)
        new = dice.choice([b"", data[other : other + 30], *dice.choices(SPLINTERS, k=4)])
        data = data[:start] + new + data[end:]
    return data[: dice.randrange(len(data) + 1)] if dice.random() < 0.05 else data


def read_bookmarks(data):
    sifted = sifting.sift(bookmark_files.read(data), all_private=False)
    dated = [e._replace(saved=moment(e.saved), updated=moment(e.updated)) for e in sifted.entries]
    return [*dated, *sifted.skipped, *sifted.adjusted]


def read_subscribers(data):
    file, entries = SubscriberFile(data, Options(1)), []
    for row in file.rows:
        with contextlib.suppress(Invalid):
            entries.append(file.entry(row))
    return entries


def read_feed(data):
    return [clean(draft) for draft in feeds.read(data, "https://news.example/feed").drafts]


def parameters(content_type):
    def read(data):
        event = {"headers": {"Content-Type": content_type}, "isBase64Encoded": True}
        return Request(event | {"body": base64.b64encode(data)}, "/", {}).params

    return read


def read_query(data):
    return Request({}, "/", parse_qs(data.decode(errors="replace"), True)).query_params


def read_filter(data):
    matches = criteria.matcher(criteria.check("include_any", parsing.read_json(data)))
    frame = {"meta": {"type": "post"}, "data": {"text": "a", "n": 1, "tags": [{"name": "a"}, None]}}
    return [matches(criteria.Subject(frame))]


URL, WHEN = "https://news.example/a?b=1", "2024-03-01T12:00:00Z"
NESTED = "data[][service]=rss&data[][filters][][type]=a&data[][filters][][value]=b&c[0][d]=1&e=f"
ROW = {"description": "A", "extended": "B", "tags": "a b", "tag_str": "a", "clicks": 1}
PLACE = {"uri": URL, "title": "A", "dateAdded": 1709294400000000, "annos": [{"name": "a"}]}
MEDIA = '<media:content url="https://a.example/v.mp4" width="9" duration="5"/><author>A</author>'
PARSERS = {
    "nested form": (parameters("application/x-www-form-urlencoded"), NESTED),
    "nested query": (read_query, "a[][b]=1&a[][c]=2&d[0][e][]=3&d[1][e][]=4&f=5"),
    "multipart": (
        parameters("multipart/form-data; boundary=x"),
        '--x\r\nContent-Disposition: form-data; name="a[][b]"\r\n'
        "Content-Type: text/plain; charset=utf-8\r\n\r\n1\r\n"
        '--x\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n2\r\n--x--\r\n',
    ),
    "JSON body": (parameters("application/json"), {"a": [{"b": 1.5}, "c"]}),
    "stream filter": (
        read_filter,
        [clause("/data/tags/*/name", "matches", "a"), clause("/data/n", "lt", 2)],
    ),
    "Netscape": (
        read_bookmarks,
        netscape("<DT><H3>F</H3><DL>", f'<DT><A HREF="{URL}" ADD_DATE="1709294400">A</A><DD>B'),
    ),
    "Delicious": (read_bookmarks, f'<posts><post href="{URL}" time="{WHEN}" tag="a"/></posts>'),
    "Pinboard": (read_bookmarks, [ROW | {"href": URL, "time": WHEN, "shared": "no"}]),
    "Bookie": (
        read_bookmarks,
        {"bmarks": [ROW | {"url": URL, "stored": WHEN, "readable": {"content": "<p>C"}}]},
    ),
    "Firefox": (read_bookmarks, {"children": [{"title": "F", "children": [PLACE]}]}),
    "Pocket": (read_bookmarks, f'title,url,time_added,tags\n"A",{URL},"1709294400",a|b\n'),
    "OPML": (
        lambda data: list(opml.read(data)),
        f'<?xml version="1.0" encoding="UTF-8"?><opml><outline text="F" xmlUrl="{URL}"/></opml>',
    ),
    "subscribers": (
        read_subscribers,
        'Email;First name;Status\n"Ann <ann@news.example>";"Ann";active\nbo@news.example;Bo;\n',
    ),
    "RSS": (
        read_feed,
        rss(entry("A", "<p>B <img src='/c'>", date=1, extra=MEDIA), extra="<ttl>5</ttl>"),
    ),
    "Atom": (
        read_feed,
        f'<feed xmlns="http://www.w3.org/2005/Atom" xml:base="{URL}"><entry><title>A</title>'
        f'<link href="/a"/><updated>{WHEN}</updated><content>B</content></entry></feed>',
    ),
    "JSON Feed": (
        read_feed,
        {
            "version": "https://jsonfeed.org/version/1.1",
            "items": [{"id": "1", "url": URL, "content_html": "<p>A", "date_published": WHEN}],
        },
    ),
}


@pytest.mark.timeout(pick(240, 3600))
@pytest.mark.parametrize("name", PARSERS)
def test_damaged_input_is_read_or_refused(name):
    read, good = PARSERS[name]
    good = (good if isinstance(good, str) else json.dumps(good)).encode()
    dice, readable = random.Random(f"{name}/{SEED}"), 0
    assert read(good)

    for _ in range(MUTANTS):
        data = mutate(good, dice)
        try:
            # What is read must also be fit to store.
            msgspec.json.encode(read(data))
            readable += 1
        except (Invalid, TooLarge, SourceError):
            pass
        except Exception as error:
            error.add_note(f"The input: {data[:2000]!r}")
            raise

    assert readable > MUTANTS / 100


KEYS = st.text("ab~/*012-", max_size=3)
DOCUMENTS = st.recursive(
    st.none() | st.integers(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=8,
)


def pointers(value, pointer=""):
    members = value.items() if isinstance(value, dict) else ()
    for key, child in enumerate(value) if isinstance(value, list) else members:
        step = str(key).replace("~", "~0").replace("/", "~1").replace("*", "~2")
        yield f"{pointer}/{step}", child
        yield from pointers(child, f"{pointer}/{step}")


@settings(max_examples=EXAMPLES)
@given(DOCUMENTS, st.text("ab~/*012-²", max_size=8))
def test_a_json_pointer_finds_exactly_what_it_names(document, invented):
    known = dict(pointers(document))
    for pointer, value in known.items():
        assert json_pointer.resolve(json_pointer.parse(pointer), document) == [value]
    if invented not in known and "*" not in invented:
        with contextlib.suppress(ValueError):
            assert json_pointer.resolve(json_pointer.parse(invented), document) == []
