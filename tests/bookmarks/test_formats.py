"""The readers and the sifting of their entries, as pure functions."""

import contextlib
import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chalicelib.bookmarks import checks, sifting, tags
from chalicelib.bookmarks.formats import netscape as netscape_format
from chalicelib.bookmarks.formats import reading
from chalicelib.bookmarks.formats.entry import moment
from chalicelib.bookmarks.models import Bookmark, Health
from chalicelib.errors import Invalid, TooLarge
from tests.support.bookie import netscape

URL = "http://a.test/?a=1&copy=2"
WHEN = datetime(2020, 9, 13, 12, 26, 40, tzinfo=UTC)
NOTES = "Use <canvas>\nor not"


def sift(data):
    data = data.encode() if isinstance(data, str) else data
    return sifting.sift(reading.read(data), all_private=False)


def read(data):
    return [
        (e.url, e.title, e.notes, e.tags, moment(e.saved), e.private) for e in sift(data).entries
    ]


FILES = {
    "netscape": netscape(
        '<DT><H3 PERSONAL_TOOLBAR_FOLDER="true">Toolbar</H3><DL><p>',
        "<DT><H3>Web, Dev</H3><DD>About the folder<DL><p>",
        f'<dt><a href="{URL}" add_date=1600000000000 tags="Art" toread="1">Café &amp; bar</a>',
        "<dd>Use <canvas><br>\nor not<hr></DL><p></DL><p>",
    ),
    "delicious": f"""<?xml version="1.0"?><posts><post href="{URL}" description="Café &amp; bar"
        extended="{NOTES}" tag="Art web-dev" toread="yes" time="2020-09-13T12:26:40Z"/></posts>""",
    "pinboard": json.dumps(
        [
            {
                "href": URL,
                "description": "Café & bar",
                "extended": NOTES,
                "tags": "Art web-dev",
                "toread": "yes",
                "time": "2020-09-13T12:26:40Z",
            }
        ],
        ensure_ascii=False,
    ),
    "firefox": """{"root": "placesRoot", "children": [{"root": "toolbarFolder", "title": "toolbar",
        "children": [{"title": "Web Dev", "children": [{"title": "toread", "children": [
        {"uri": "http://a.test/?a=1&copy=2", "title": "Café & bar", "tags": "Art",
         "dateAdded": 1600000000000000, "annos": [
         {"name": "bookmarkProperties/description", "value": "Use <canvas>\\nor not"}]}]}]}]}]}""",
    "pocket": f"title,url,time_added,tags,status,note\nCafé & bar,{URL},1600000000,"
    f'Art|web dev,unread,"{NOTES}"\n',
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_every_format_gives_the_same_bookmark_however_it_was_saved(name, encoding):
    data = FILES[name].replace("\n", "\r\n").encode(encoding)
    assert read(data) == [(URL, "Café & bar", NOTES, ("art", "web-dev", "toread"), WHEN, False)]


def test_pockets_html_keeps_what_is_unread():
    link = '<li><a href="http://a.test/{}" time_added="1600000000" tags="a b,c">T</a></li>'
    page = f"<h1>Unread</h1><ul>{link.format(1)}</ul><h1>Read Archive</h1><ul>{link.format(2)}</ul>"
    assert [entry.tags for entry in sift(page).entries] == [("a-b", "c", "toread"), ("a-b", "c")]


def test_a_link_in_a_note_is_no_bookmark():
    note = 'See <a href="http://b.test/">this</a> and <li>that'
    [entry] = sift(netscape('<DT><A HREF="http://a.test/?q=>">a <b> c</A>', f"<DD>{note}")).entries
    assert (entry.url, entry.title, entry.notes) == ("http://a.test/?q=>", "a <b> c", note)


def test_repeats_of_an_address_merge_and_any_private_one_makes_it_private():
    sifted = sift(
        netscape(
            f'<DT><A HREF="{URL}" ADD_DATE="1700000000" TAGS="a" PRIVATE="0"></A><DD>One',
            f'<DT><A HREF="{URL}" ADD_DATE="1600000000" TAGS="b" PRIVATE="1">T</A><DD>Two',
            '<DT><A HREF="http://b.test/" TAGS="private">Tagged</A>',
            '<DT><A HREF="http://c.test/" TAGS="private" PRIVATE="0">About privacy</A>',
        )
    )
    first = sifted.entries[0]
    assert (first.title, first.notes, first.tags) == ("T", "One\n\nTwo", ("a", "b"))
    assert (moment(first.saved), sifted.merged) == (WHEN, 1)
    assert [entry.private for entry in sifted.entries] == [True, True, False]


def test_what_is_past_a_limit_or_ambiguous_is_kept_and_reported():
    sifted = sift(f"url,title,tags,date\n{URL},{'x' * 2001},{'y' * 256}|z,01/02/2024")
    assert (len(sifted.entries[0].title), sifted.entries[0].tags) == (2000, ("z",))
    reasons = " ".join(remark.reason for remark in sifted.adjusted)
    assert all(cause in reasons for cause in ("title was cut", "tags past", "01/02/2024"))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("<html><a href='http://a.test/'>Sign in</a></html>", "not a bookmark export"),
        ("Dear diary", "not a bookmark export"),
        ('[{"href": "http://a.test/"', "cut off"),
        ('{"name": "x"}', "not a Firefox backup"),
        pytest.param("[" * 100_000, "nested", id="deep"),
        pytest.param('{"children":[' * 40 + "]}" * 40, "nested", id="deep folders"),
        ('<posts><post href="http://a.test/"', "cut off"),
        ('<!DOCTYPE p [<!ENTITY a "&b;&b;">]><posts>&a;</posts>', "other entities"),
        (b"mozLz40\0", "compressed Firefox backup"),
        (b"PK\x03\x04", "zip archive"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(data, cause):
    with pytest.raises(Invalid, match=cause):
        sift(data)


def test_a_doctype_may_come_before_the_posts():
    doctype = "<!DOCTYPE posts [<!ENTITY us 'Ours'>]>"
    file = f"{doctype}<posts><post href='{URL}' description='&us;'/></posts>"
    assert [entry.title for entry in sift(file).entries] == ["Ours"]


@pytest.mark.parametrize(
    ("start", "link", "damage"),
    [
        ("url\n", f"{URL}\n", '"'),
        ("<posts>", f'<post href="{URL}"/>', "<"),
        ("[", f'{{"href": "{URL}"}},', "{"),
        ("<DL>", f'<DT><A HREF="{URL}">x</A>', ""),
    ],
)
def test_reading_stops_at_the_limit_before_it_meets_the_rest(start, link, damage, monkeypatch):
    monkeypatch.setenv("GLEANERY_MAX_IMPORT_BOOKMARKS", "2")
    with pytest.raises(TooLarge, match="the limit is 2"):
        sift(start + 3 * link + damage)


PIECES = ["<DT>", "<DD>", "</A>", "<br>", "<p>", "&amp;", "&#10;", '"', "'", "\n", "\r", " ", "\\"]
TEXT = st.lists(st.sampled_from(PIECES) | st.text(max_size=4), max_size=10).map("".join)


@given(TEXT, TEXT, TEXT, st.booleans())
def test_the_html_export_reads_back_whatever_was_typed(title, notes, typed, private):
    kept = (checks.title(title), checks.notes(notes), tags.apply((), typed))
    bookmark = Bookmark(1, 1, 1, "ann", URL, WHEN, Health(WHEN), 0, *kept, private)
    assert read(netscape_format.write([bookmark])) == [(URL, *kept, WHEN, private)]


@given(st.sampled_from(list(FILES.values())), st.integers(0, 400), st.integers(0, 30), TEXT)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(text, start, length, inserted):
    with contextlib.suppress(Invalid):
        for entry in sift(text[:start] + inserted + text[start + length :]).entries:
            assert checks.url(entry.url) == entry.url
