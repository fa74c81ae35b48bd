"""Highlighting and proximity, against what the index finds and against naive readings."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chalicelib.search.engine import Engine
from chalicelib.search.locating import Locator
from chalicelib.search.query import Near, Order, Phrase
from chalicelib.search.schema import ID, Field

PIECES = """run Running runs café CAFE cafe\u0301 東京 京都 서울 ｶﾞｽ ガス C++ c #run @run
    AT&T at t .net net don't Don’t don straße ﬁne fine
    Łódź lodz 🚀 x™ ไทย हिन्दी""".split()
TEXTS = st.lists(
    st.tuples(st.sampled_from(PIECES), st.sampled_from([" ", " ", ", ", "\n", "-", " (", ""])),
    max_size=8,
).map(lambda pairs: "".join(itertools.chain(*pairs)))


def indexed(folder, texts):
    engine = Engine(folder, {"text": Field.TEXT})
    engine.apply((n, {"text": text}) for n, text in enumerate(texts))
    return lambda query: set(engine.reader.search(query, Order(ID), 0, len(texts)).ids)


@pytest.mark.parametrize(
    ("phrase", "text", "found"),
    [
        ("run", "Running, (runs) rerun", ["Running", "runs"]),
        ("cafe", "CAFÉS cafe\u0301!", ["CAFÉS", "cafe\u0301"]),
        ("red wine", "red, wines; wine red", ["red, wines"]),
        ("東京", "私は東京都に住む", ["東京"]),
        ("C++", "C, C++ and c++.", ["C++", "c++"]),
        ("#mars", "mars (#Mars)", ["#Mars"]),
        (".NET", "net .net", [".net"]),
        ("don", "Don’t, Don", ["Don"]),
        ("strasse", "Straße-5", ["Straße"]),
    ],
)
def test_a_match_is_located_as_it_was_written(phrase, text, found):
    assert [text[start:end] for start, end in Locator([phrase]).spans(text)] == found


@settings(max_examples=8)
@given(st.lists(TEXTS, min_size=40, max_size=40))
def test_a_word_is_located_exactly_where_the_index_finds_it(tmp_path_factory, texts):
    search = indexed(tmp_path_factory.mktemp("index"), texts)
    for word in PIECES:
        located = {n for n, text in enumerate(texts) if Locator([word]).spans(text)}
        found = search(Phrase("text", word))
        # The index checks a word's sign anywhere in the text, and so can find more.
        assert located == found if word.isalpha() else located <= found, word


@given(st.text(max_size=40), st.text(max_size=3))
def test_spans_are_in_order_and_within_any_text(text, phrase):
    edges = [edge for span in Locator([phrase, text[:2]]).spans(text) for edge in span]
    assert edges == sorted(set(edges))
    assert all(0 <= edge <= len(text) for edge in edges)


def test_proximity_agrees_with_counting_the_words_between(tmp_path):
    texts = [" ".join(words) for words in itertools.product("pqrx", repeat=6)]
    search = indexed(tmp_path, texts)

    def fewest_between(words, text):
        places = ([n for n, word in enumerate(text.split()) if word == one] for one in words)
        spreads = (max(at) - min(at) + 1 - len(words) for at in itertools.product(*places))
        return min(spreads, default=99)

    for words, gap in itertools.product(("pq", "pqr"), range(4)):
        expected = {n for n, text in enumerate(texts) if fewest_between(words, text) <= gap}
        found = search(Near("text", " ".join(words), gap))
        assert found >= expected
        for extra in found - expected:
            assert len(words) > 2, (texts[extra], gap)
            assert any(texts[extra].count(word) > 1 for word in words), (texts[extra], gap)
