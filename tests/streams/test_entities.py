import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chalicelib.streams import entities
from chalicelib.text import markup


def found(text, html=""):
    return [(text[start:end], value) for start, end, _, value in entities.find(text, html)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("🚀 #Rollout, by @Ann.", [("#Rollout", "rollout"), ("@Ann", "ann")]),
        (
            "#हिन्दी #東京 #cafe\u0301",
            [("#हिन्दी", "हिन्दी"), ("#東京", "東京"), ("#cafe\u0301", "café")],
        ),
        ("C# and issue #12, &#39; ann@example.com", []),
        ("@ann@social.example hi", [("@ann@social.example", "ann@social.example")]),
        ("(see https://a.example/x).", [("https://a.example/x", "https://a.example/x")]),
        ("http://a.example/F_(x)!", [("http://a.example/F_(x)", "http://a.example/F_(x)")]),
        ("http://a.example/?q=@b+#c", [("http://a.example/?q=@b+#c", "http://a.example/?q=@b+#c")]),
        ("http://[broken", []),
    ],
)
def test_entities_in_plain_text(text, expected):
    assert found(text) == expected


def test_an_anchor_is_placed_at_its_own_label():
    cleaned = markup.clean(
        '<p>here &amp; <b>here</b></p><p><a title="a>b" href="https://a.example/?x=1&y=2">here</a>'
        ' <a href="https://b.example/tags/go">#<span>go</span></a>'
        ' <a href="https://c.example/long/path">https://c.example/lo…</a></p>'
    )
    assert entities.find(cleaned.text, cleaned.html) == [
        (12, 16, "link", "https://a.example/?x=1&y=2"),
        (17, 20, "hashtag", "go"),
        (21, 42, "link", "https://c.example/long/path"),
    ]


PIECES = ["#", "@", "a", "É", "🚀", " ", "\n", ".", "(", ")", "&lt;", "http://x.example/", "<p>"]
PIECES += ["<br>", "<b>", '<a href="http://y.example/">', "</a>"]


@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_entities_never_overlap_and_their_markup_shows_the_same_text(source):
    text, html = markup.clean(source).text, markup.clean(source).html
    spans = entities.find(text, html)
    assert all(a.end <= b.start for a, b in itertools.pairwise(spans))
    for start, end, kind, value in spans:
        assert 0 <= start < end <= len(text)
        if kind != "link":
            assert text[start:end].lower() == {"hashtag": "#", "mention": "@"}[kind] + value
    assert markup.clean(entities.as_html(text, {})).text == text
