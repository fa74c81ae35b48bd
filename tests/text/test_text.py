from datetime import UTC, datetime, timedelta, timezone
from email.utils import format_datetime
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from selectolax.lexbor import LexborHTMLParser

from chalicelib.text import dates, decoding, markup, plain, urls, xml

texts = st.text(st.characters(codec="utf-8"))


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("Tue, 5 Mar 2024 09:04:03 EST", "2024-03-05T14:04:03Z"),
        ("Tue, 05 Mar 2024 9:4:3 +0100 (CET)", "2024-03-05T08:04:03Z"),
        ("mar, 05 Mar 2024 10:00 CEST", "2024-03-05T08:00:00Z"),
        ("Tuesday, March 5, 2024 10:00 GMT+2", "2024-03-05T08:00:00Z"),
        ("Tue, Mar 05 2024 04:30:00 PM", "2024-03-05T16:30:00Z"),
        ("2024/3/5 7:08", "2024-03-05T07:08:00Z"),
        ("2024-3-5", "2024-03-05T00:00:00Z"),
        ("25/03/2024", "2024-03-25T00:00:00Z"),
        ("03/25/2024 10:00", "2024-03-25T10:00:00Z"),
        ("1709633043", "2024-03-05T10:04:03Z"),
        *(
            (text, None)
            for text in ("03/04/2024", "March 2024", "5 March", "10:00", "2024", "soon")
        ),
        *((text, None) for text in ("2024-02-30", "5 Mar 2024 10:00 IST", "1970-01-01T00:00:00Z")),
    ],
)
def test_a_date_is_read_in_full_or_not_at_all(written, expected):
    moment = dates.parse_loose(written)
    assert (moment and dates.iso(moment)) == expected


@given(st.integers(10**8, 4 * 10**9), st.integers(-48, 56))
def test_standard_dates_are_read_in_any_zone(seconds, quarters):
    moment = datetime.fromtimestamp(seconds, timezone(timedelta(minutes=15 * quarters)))
    assert (
        dates.parse_loose(format_datetime(moment))
        == dates.parse_loose(moment.isoformat())
        == moment
    )


@given(st.text("0123456789 :-+/.,TZMarGPe(", max_size=30))
def test_no_text_breaks_the_date_readers(text):
    for moment in (dates.parse_loose(text), dates.parse_parameter(text)):
        assert moment is None or moment.tzinfo == UTC


@given(
    texts,
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.sampled_from([None, "latin-1", "hex"]),
)
def test_unicode_is_decoded_whatever_the_header_says(text, encoding, header):
    text = f"<rss>{'x' * 64}{text}"
    assert decoding.decode(text.encode(encoding), header) == text


@given(st.binary(), st.sampled_from([None, "big5", "utf-7", "rot13", "\x00"]))
def test_any_bytes_decode_to_text_that_can_be_stored(data, header):
    text = decoding.decode(data, header)
    assert text.encode().decode() == text


@given(texts)
def test_escaped_text_is_well_formed_xml(text):
    element = ElementTree.fromstring(f'<a b="{xml.escape(text)}">{xml.escape(text)}</a>')
    assert [c for c in element.text or "" if c.isprintable()] == [
        c for c in text if c.isprintable()
    ]


@given(
    st.lists(
        st.sampled_from(
            ["&", "&amp;", "&nbsp;", "&x;", "&#1;", "&#x110000;", "< ", "<3", "\x0c", "a"]
        )
    )
)
def test_repaired_text_is_well_formed_xml(parts):
    assert (
        ElementTree.fromstring(xml.repair(f"\n<?xml version='1.0'?><a>{''.join(parts)}</a>")).tag
        == "a"
    )


FRAGMENTS = [
    *(
        "<script>",
        "</script>",
        "<svg>",
        "<math>",
        "<style>",
        "<noscript>",
        "<!--",
        "-->",
        "<",
        ">",
        '"',
    ),
    *(
        '<img src=x onerror="a">',
        '<a href="javascript:a">',
        '<a href=" JaVa\tScript:a">',
        "<p title='",
    ),
    *('<video poster="javascript:a">', '<img src="data:text/html,a">', '<a href="/ok">', "text"),
]


@given(st.lists(st.sampled_from(FRAGMENTS), max_size=8))
def test_cleaned_html_holds_nothing_that_runs(parts):
    cleaned = markup.clean("".join(parts), "https://news.example/")
    for node in LexborHTMLParser(cleaned.html).css("body *"):
        assert node.tag in ("a", "img", "p", "video")
        for name, value in node.attributes.items():
            assert not name.startswith("on")
            assert name not in ("href", "src", "poster") or value.startswith("https://")


@given(texts, st.integers(4, 50))
def test_a_shortened_text_fits(text, limit):
    assert len(plain.shorten(text, limit)) <= limit


@given(texts)
def test_an_address_is_absolute_and_stable_or_refused(text):
    if url := urls.absolute(text, "https://news.example/a/"):
        assert urls.absolute(url) == url
        assert urls.canonical(url).startswith(urls.host(url).removeprefix("www."))
