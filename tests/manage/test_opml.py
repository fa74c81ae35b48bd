import pytest
from hypothesis import given
from hypothesis import strategies as st

from chalicelib.sources.models import Profile, Source
from chalicelib.topics import opml

MESSY = """<?xml version='1.0'?><OPML><body>
<outline text="Q&A"><outline text="Deeper">
  <outline TEXT="Café" XMLURL="https://a.example/feed?x=1&copy=2&amp;y=3"/>
</outline></outline>
<outline title="Twice" xmlUrl=' https://a.example/feed?x=1&amp;copy=2&y=3 '></outline>
<outline type="rss" url="feed://b.example/rss"/>
<outline text="Script" xmlUrl="javascript:alert(1)"/>
<outline text="A page" type="link" url="https://c.example/"/>
</body></OPML>"""


def run_import(site, token, data, **query):
    return site.finish(
        site.manage("POST", "imports/opml", query={"topic": token, **query}, data=data)
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_every_feed_is_imported_once_with_its_address_intact(site, encoding):
    token = site.topic()
    assert run_import(site, token, MESSY.encode(encoding))["result"] == {
        "feeds": 2,
        "added": 2,
        "already_present": 0,
        "skipped_count": 1,
        "skipped": [{"url": "javascript:alert(1)", "reason": "not an http or https address"}],
    }
    assert [(source["value"], source["name"]) for source in site.sources(token)] == [
        ("https://a.example/feed?x=1&copy=2&y=3", "Café"),
        ("http://b.example/rss", "http://b.example/rss"),
    ]
    assert run_import(site, token, MESSY)["result"]["already_present"] == 2


def test_an_export_imports_into_another_organization(site, outsider):
    token, theirs = site.topic(name='"A" & <B>'), outsider.topic()
    run_import(site, token, MESSY)
    exported = site.manage("GET", "exports/opml").expect()
    run_import(outsider, theirs, exported.body)
    assert [s["value"] for s in outsider.sources(theirs)] == [
        s["value"] for s in site.sources(token)
    ]


@pytest.mark.parametrize(
    ("data", "cause"), [("<html></html>", "not OPML"), (MESSY[:-40], "cut off")]
)
def test_a_file_that_is_not_whole_opml_fails_with_the_cause(site, data, cause):
    token = site.topic()
    assert cause in run_import(site, token, data)["error"]
    assert site.sources(token) == []


def test_an_import_past_the_limit_adds_nothing(site, cloud):
    cloud.configure(max_topic_sources=1)
    token = site.topic()
    assert "at most 1 sources" in run_import(site, token, MESSY)["error"]
    assert site.sources(token) == []


@pytest.mark.parametrize(
    ("query", "status"),
    [({"topic": ""}, 400), ({"topic": "x"}, 404), ({}, 400), ({"upload": "../x"}, 400)],
)
def test_an_import_needs_a_topic_and_a_file(site, query, status):
    site.manage("POST", "imports/opml", query={"topic": site.topic(), **query}).expect(status)


@given(st.text(st.characters(codec="utf-8")), st.text("ab&;=<>\"'#?", max_size=12))
def test_what_we_write_we_read(name, tail):
    source = Source(1, 1, "rss", f"https://a.example/{tail}", Profile(name))
    assert [
        outline.url for outline in opml.read(opml.write(name, [(name, [source])]).encode())
    ] == [source.value]
