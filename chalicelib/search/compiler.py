"""Turns our queries into Tantivy's."""

import itertools
import re
from typing import assert_never

import tantivy
from tantivy import Occur
from tantivy import Query as Native

from chalicelib.search import analysis
from chalicelib.search.query import (
    And,
    Between,
    Contains,
    Near,
    Not,
    OneOf,
    Or,
    Phrase,
    Prefer,
    Query,
    Scored,
)
from chalicelib.search.schema import marks_field

_LOWEST, _HIGHEST = -(2**63), 2**63 - 1


def compile_query(query: Query, schema: tantivy.Schema, scoring: bool = False) -> Native:
    def part(inner: Query) -> Native:
        return compile_query(inner, schema, scoring)

    match query:
        case Scored():
            return Native.boost_query(compile_query(query.part, schema, True), query.boost)
        case Prefer():
            return Native.boolean_query(
                [(Occur.Must, part(query.required)), (Occur.Should, part(query.bonus))]
            )
        case And(()):
            return _unscored(Native.all_query())
        case And():
            clauses = [
                (Occur.MustNot, part(p.part)) if isinstance(p, Not) else (Occur.Must, part(p))
                for p in query.parts
            ]
            # On their own, must-not clauses match nothing.
            if all(isinstance(inner, Not) for inner in query.parts):
                clauses.append((Occur.Must, part(And())))
            return Native.boolean_query(clauses)
        case Or():
            return Native.boolean_query([(Occur.Should, part(inner)) for inner in query.parts])
        case Not():
            return part(And((query,)))
        case Phrase() | Near():
            phrase = _phrase(query, schema)
            return phrase if scoring else _unscored(phrase)
        case OneOf():
            values = [v for v in query.values if isinstance(v, str) or _LOWEST <= v <= _HIGHEST]
            return _unscored(Native.term_set_query(schema, query.field, values))
        case Between():
            return _unscored(_between(query, schema))
        case Contains():
            pattern = f"(?s){_literal(query.prefix)}.*{_literal(query.text)}.*"
            return _unscored(Native.regex_query(schema, query.field, pattern))
    assert_never(query)


def _unscored(query: Native) -> Native:
    return Native.const_score_query(query, 0.0)


def _phrase(phrase: Phrase | Near, schema: tantivy.Schema) -> Native:
    folded = analysis.fold(phrase.text)
    words = analysis.stems(folded)
    if not words:
        return Native.empty_query()
    # A phrase query of one word panics.
    if len(words) == 1:
        found = Native.term_query(schema, phrase.field, words[0])
    elif isinstance(phrase, Near):
        found = _near(phrase, words, schema)
    else:
        found = Native.phrase_query(schema, phrase.field, list(words))
    marks = [
        _unscored(Native.term_query(schema, marks_field(phrase.field), mark, "basic"))
        for mark in analysis.marks(folded)
    ]
    return Native.boolean_query([(Occur.Must, q) for q in (found, *marks)]) if marks else found


def _near(near: Near, words: list[str], schema: tantivy.Schema) -> Native:
    """Built from pairs, because Tantivy miscounts the slop of a longer phrase."""
    slop = near.gap + len(words) - 2

    def close(one: str, other: str) -> Native:
        orders = ([one, other], [other, one])
        phrases = [Native.phrase_query(schema, near.field, list(o), slop) for o in orders]
        return Native.disjunction_max_query(phrases)

    pairs = itertools.combinations(words, 2)
    return Native.boolean_query([(Occur.Must, close(*pair)) for pair in pairs])


def _between(between: Between, schema: tantivy.Schema) -> Native:
    low = _LOWEST if between.low is None else max(between.low, _LOWEST)
    high = _HIGHEST if between.high is None else min(between.high, _HIGHEST)
    if low > high:
        return Native.empty_query()
    return Native.range_query(schema, between.field, tantivy.FieldType.Integer, low, high)


def _literal(text: str) -> str:
    return re.sub(r"[\\.+*?()|\[\]{}^$]", r"\\\g<0>", text)
