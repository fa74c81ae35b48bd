import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chalicelib.errors import Invalid
from chalicelib.streams import criteria
from tests.support.appnet import clause

POST = {
    "meta": {"type": "post", "id": "2"},
    "data": {
        "id": "2",
        "text": "@mthurman stop trolling",
        "source": {"client_id": "udxGz"},
        "machine_only": False,
        "reply_to": None,
        "num_replies": 0,
        "entities": {"mentions": [{"name": "mthurman", "id": "2"}, {"name": "ann", "id": "10"}]},
        "odd": {"*": "star", "a/b": "slash", "~1": "tilde", "": "empty", "0": "zero"},
    },
}


def matches(frame, *clauses, policy="include_any", authorized=()):
    checked = criteria.check(policy, list(clauses))
    return criteria.matcher(checked, authorized)(criteria.Subject(frame))


@pytest.mark.parametrize(
    ("field", "operator", "value", "expected"),
    [
        ("/data/source/client_id", "equals", "udxGz", True),
        ("/data/entities/mentions/0/name", "equals", "mthurman", True),
        ("/data/entities/mentions/0/name", "equals", "ann", False),
        ("/data/entities/mentions/01/name", "equals", "ann", False),
        ("/data/entities/mentions/-1/name", "equals", "ann", False),
        ("/data/entities/mentions/*/name", "equals", "ann", True),
        ("/data/num_replies", "equals", 0, True),
        ("/meta/id", "equals", 2, True),
        ("/data/text", "matches", "troll", True),
        ("/data/text", "contains", "troll", True),
        ("/data/text", "matches", "Troll", False),
        ("/data/entities/mentions/*/id", "gt", "9", True),
        ("/data/id", "lt", 2, False),
        ("/data/id", "le", 2, True),
        ("/data/id", "gt", 2, False),
        ("/data/id", "ge", 2, True),
        ("/data/id", "one_of", [1, 2], True),
        ("/data/id", "one_of", [], False),
        ("/data/odd/~2", "equals", "star", True),
        ("/data/odd/*", "equals", "star", False),
        ("/data/odd/a~1b", "equals", "slash", True),
        ("/data/odd/~01", "equals", "tilde", True),
        ("/data/odd/", "equals", "empty", True),
        ("/data/odd/0", "equals", "zero", True),
        ("/data/machine_only", "equals", False, True),
        ("/data/machine_only", "equals", 0, False),
        ("/data/machine_only", "lt", 1, False),
        ("/data/text", "lt", 1, False),
        ("/data/num_replies", "matches", "0", False),
        ("/data/entities", "one_of", ["mentions"], False),
        ("/data/reply_to/deeper", "matches", "", False),
    ],
)
def test_one_clause(field, operator, value, expected):
    assert matches(POST, clause(field, operator, value)) is expected


@pytest.mark.parametrize(
    ("policy", "none_one_both"),
    [
        ("include_any", [False, True, True]),
        ("include_all", [False, False, True]),
        ("exclude_any", [True, False, False]),
        ("exclude_all", [True, True, False]),
    ],
)
def test_policies_count_a_clause_on_another_type_as_false(policy, none_one_both):
    yes, no = clause("/data/id", "equals", 2), clause("/data/id", "equals", 2, "star")
    pairs = [(no, no), (no, yes), (yes, yes)]
    assert [matches(POST, *pair, policy=policy) for pair in pairs] == none_one_both


def naive_values(node, pointer):
    if pointer == "":
        return [node]
    token, rest = re.fullmatch(r"/([^/]*)(.*)", pointer).groups()
    name = re.sub(r"~(.)", lambda escape: "~/*"[int(escape[1])], token)
    if type(node) is list:
        children = [child for index, child in enumerate(node) if token in ("*", str(index))]
    elif type(node) is dict:
        children = [child for key, child in node.items() if key == name and token != "*"]
    else:
        children = []
    return [value for child in children for value in naive_values(child, rest)]


def naive_number(value):
    if type(value) is str and value.isascii() and value.removeprefix("-").isdigit():
        return int(value)
    return value if type(value) is int else None


def naive_equal(a, b):
    if naive_number(a) is not None:
        return naive_number(a) == naive_number(b)
    if type(a) is list:
        return type(b) is list and len(a) == len(b) and all(map(naive_equal, a, b))
    return type(a) is type(b) and a == b


def naive_holds(found, operator, value):
    if operator == "equals":
        return naive_equal(found, value)
    if operator == "matches":
        return type(found) is str and found.find(value) >= 0
    if operator == "one_of":
        return any(naive_equal(found, one) for one in value)
    if naive_number(found) is None:
        return False
    gap = naive_number(found) - naive_number(value)
    return {"lt": gap < 0, "le": gap <= 0, "gt": gap > 0, "ge": gap >= 0}[operator]


def naive_matches(frame, clauses, policy, authorized):
    results = []
    for one in clauses:
        value = authorized if one["value"] == "$authorized_userids" else one["value"]
        held = [naive_holds(v, one["operator"], value) for v in naive_values(frame, one["field"])]
        results.append(one["object_type"] == frame["meta"]["type"] and True in held)
    return {
        "include_any": True in results,
        "include_all": False not in results,
        "exclude_any": True not in results,
        "exclude_all": False in results,
    }[policy]


KEYS = ["a", "0", "*", "/", "~", "~2", ""]
integers = st.sampled_from([-1, 0, 1, 2, "-1", "0", "1", "01", "2"])
texts = st.sampled_from(["", "a", "ab", "A", "1", "-", "١"])
scalars = integers | texts | st.booleans()
documents = st.recursive(
    scalars | st.none() | st.just(1.5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=8,
)
tests = st.one_of(
    st.tuples(st.just("equals"), scalars | st.lists(scalars, max_size=2)),
    st.tuples(st.just("matches"), texts),
    st.tuples(st.sampled_from(["lt", "le", "gt", "ge"]), integers),
    st.tuples(st.just("one_of"), st.lists(scalars, max_size=4) | st.just("$authorized_userids")),
)


def pointers_into(node):
    """Pointers that lead somewhere, so that many clauses come out true."""
    steps = []
    if isinstance(node, list):
        steps = [(token, child) for n, child in enumerate(node) for token in (str(n), "*")]
    if isinstance(node, dict):
        escapes = str.maketrans({"~": "~0", "/": "~1", "*": "~2"})
        steps = [(key.translate(escapes), child) for key, child in node.items()]
    return ["", *(f"/{token}{rest}" for token, child in steps for rest in pointers_into(child))]


@st.composite
def cases(draw):
    frame = {"meta": {"type": "post"}, "data": draw(documents)}
    fields = st.sampled_from([f"/data{rest}" for rest in pointers_into(frame["data"])][::-1])
    endings = st.sampled_from(["", "", "", "", "", "/*", "/0", "/a"])
    types = st.sampled_from(["post"] * 5 + ["star"])
    count = draw(st.integers(1, 3))
    return frame, [
        clause(draw(fields) + draw(endings), *draw(tests), draw(types)) for _ in range(count)
    ]


@settings(max_examples=600)
@given(cases(), st.lists(st.integers(0, 2), max_size=2))
def test_the_evaluator_agrees_with_a_naive_one(case, authorized):
    frame, clauses = case
    for chosen in (clauses, *([one] for one in clauses)):
        for policy in ("include_any", "include_all", "exclude_any", "exclude_all"):
            found = matches(frame, *chosen, policy=policy, authorized=authorized)
            assert found is naive_matches(frame, chosen, policy, authorized)


@given(
    st.text("/~*012a\n") | documents,
    st.sampled_from(["equals", "matches", "lt", "one_of"]) | documents,
    documents | st.just("9" * 5000),
)
def test_a_clause_is_either_refused_by_name_or_can_be_evaluated(field, operator, value):
    try:
        outcome = matches(POST, clause(field, operator, value))
    except Invalid as refusal:
        outcome = refusal.field
    assert isinstance(outcome, bool) or outcome.startswith("clauses[0].")
