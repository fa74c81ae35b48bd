"""What keyword rules keep and drop."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.feeds import entry, rss

BODIES = {
    "markup": '<a href="https://x.example/cat" title="cat" class="cat">a</a><script>cat</script>',
    "longer": "Concatenate the category",
    "plural": "Two <b>c</b>ats and their restaurants",
    "blocks": "<p>New</p><p>York</p>",
    "accents": "Un CAFÉ à Łódź, Straße",
    "decomposed": "cafe\u0301 noir",
    "chinese": "我们在北京大学学习",
    "japanese": "東京タワーとｶﾀｶﾅ",
    "korean": "서울에서 만나요",
    "thai": "ภาษาไทยง่าย",
    "hindi": "कोरोना वायरस की टीम",
    "cpp": "Modern C++ tips",
    "csharp": "Written in C#.",
    "lone-c": "Vitamin C, at t minus ten, a net gain, example.net, a tag, a name",
    "dotnet": "Ported to .NET today",
    "att": "AT&amp;T's network",
    "hashtag": "Love #tag and @name, #東京五輪",
    "syntax": 'He said "title:x OR y" (twice) 🚀',
    "dont": "Don't stop",
}
MATCHES = {
    "cat": {"plural"},
    "Restaurant": {"plural"},
    "newyork": set(),
    "new york": {"blocks"},
    "york new": set(),
    "cafe": {"accents", "decomposed"},
    "café": {"accents", "decomposed"},
    "lodz strasse": {"accents"},
    "北京": {"chinese"},
    "京大": {"chinese"},
    "京北": set(),
    "タワー": {"japanese"},
    "カタカナ": {"japanese"},
    "서울": {"korean"},
    "ไทย": {"thai"},
    "वायरस": {"hindi"},
    "वाय": set(),
    "C++": {"cpp"},
    "c#": {"csharp"},
    "C": {"lone-c"},
    ".NET": {"dotnet"},
    "AT&T": {"att"},
    "#tag": {"hashtag"},
    "@name": {"hashtag"},
    "#name": set(),
    "#東京五輪": {"hashtag"},
    "#東京": {"hashtag"},
    "tag": {"hashtag", "lone-c"},
    '"title:x': {"syntax"},
    "title:x OR y": {"syntax"},
    "text:cat": set(),
    "cat OR cafe": set(),
    "🚀": {"syntax"},
    "Don": set(),
    "don’t": {"dont"},
}


def change(site, method, token, *rules, **scope):
    data = [{"type": kind, "phrase": phrase} for kind, phrase in rules]
    reply = site.backstitch(method, f"topics/{token}/filters", data=data, **scope)
    assert reply.expect().json["errors"] == []


def test_keywords_match_visible_whole_words_as_typed(site, web):
    names = dict(enumerate(BODIES))
    token = site.topic(web.serve(rss(*(entry(str(n), BODIES[name]) for n, name in names.items()))))

    def found(**query):
        return {names[int(title)] for title in site.titles(token, count=50, **query)}

    kept, searched = {}, {}
    for phrase in MATCHES:
        change(site, "POST", token, ("include", phrase))
        kept[phrase] = found()
        change(site, "DELETE", token, ("include", phrase))
        searched[phrase] = found(term=phrase)
    assert kept == MATCHES
    assert searched == MATCHES | {"york new": {"blocks"}}


def test_a_rule_matches_the_author_and_the_site_but_no_phrase_spans_two_fields(site, web):
    first = web.serve(rss(entry("Red", "Fox", extra="<author>Ann Lee</author>"), title="Gazette"))
    token = site.topic(first, web.serve(rss("Other")))
    assert site.titles(token, term="gazette") == site.titles(token, term="ann") == ["Red"]
    change(site, "POST", token, ("include", "red fox"))
    assert site.titles(token) == []


def test_nsfw_drops_explicit_items_and_not_words_that_merely_contain_one(site, web):
    token = site.topic(web.serve(rss("Free PORN", "Scunthorpe analysis", "Essex cocktails")))
    change(site, "POST", token, ("nsfw", None))
    assert site.titles(token) == ["Scunthorpe analysis", "Essex cocktails"]


WORDS = ["red", "green", "blue"]
rule_sets = st.sets(
    st.tuples(st.sampled_from(["include", "exclude"]), st.sampled_from(WORDS)), max_size=3
)


@pytest.fixture
def colours(site, web):
    """Two sources, each with an item for every subset of the words."""
    subsets = [[word for n, word in enumerate(WORDS) if mask >> n & 1] for mask in range(8)]
    titles = {side: [" ".join([side, *words]) for words in subsets] for side in ("left", "right")}
    token = site.topic(*(web.serve(rss(*side)) for side in titles.values()))
    return token, site.sources(token)[0]["id"], titles["left"] + titles["right"]


@settings(max_examples=25)
@given(on_topic=rule_sets, on_left=rule_sets)
def test_rules_agree_with_a_plain_model(site, colours, on_topic, on_left):
    def passes(title, rules):
        included = [word in title for kind, word in rules if kind == "include"]
        excluded = [word in title for kind, word in rules if kind == "exclude"]
        return (any(included) or not included) and not any(excluded)

    token, left, titles = colours
    change(site, "POST", token, *on_topic)
    change(site, "POST", token, *on_left, source_id=left)
    found = site.titles(token)
    change(site, "DELETE", token, *on_topic)
    change(site, "DELETE", token, *on_left, source_id=left)
    assert set(found) == {
        title
        for title in titles
        if passes(title, on_topic) and ("right" in title or passes(title, on_left))
    }
