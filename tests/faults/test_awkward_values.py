"""Values that schemathesis is unlikely to think of, in requests that are otherwise good."""

import copy
import random
import re

import msgspec
import pytest

from chalicelib.gateway.routes import PATH_ARGUMENT
from tests.faults.samples import sample
from tests.faults.scale import SEED, pick
from tests.faults.watch import AWKWARD, fields_of, views

HEADERS = [
    *((name, "") for name in ("Accept", "Host", "If-None-Match", "Access-Token", "Content-Type")),
    *(("Authorization", start) for start in ("Basic ", "Bearer ", "Bearer a.b.")),
    *(("Cookie", f"gleanery_{name}=") for name in ("session", "notice", "zone")),
    ("Accept", "text/html;q="),
    ("Content-Type", "multipart/form-data; boundary="),
]
STORABLE = (
    *("\x00\x1b<&\U0010ffffİ{0}%s", "*", "x" * 250, "http://[::1]/\u2028", 0, 2**63 - 1),
    *("0001-01-01T00:00:00Z", "9999-12-31T23:59:59Z"),
)
# These would take away a caller, or a thing that a later read needs.
UNDOING = r"delete|erase|remove|key$|password|suspend|activ|sign-out|/members/|/users/{user_id}$"


@pytest.mark.timeout(pick(240, 7200))
def test_no_awkward_value_in_any_field_gives_a_server_error(world, watch):
    cases = []
    for endpoint in views():
        usual = sample(world, endpoint)
        cases += [(endpoint, usual, place, v) for place in places(endpoint, usual) for v in AWKWARD]

    for endpoint, usual, place, value in random.Random(SEED).sample(cases, pick(120, 15_000)):
        watch.call(endpoint, with_value(usual, place, value))
    watch.conclude()


@pytest.mark.timeout(pick(240, 7200))
def test_no_awkward_header_gives_a_server_error(world, watch):
    dice = random.Random(SEED)
    for endpoint in dice.choices(views(), k=pick(60, 4000)):
        header, start = dice.choice(HEADERS)
        # What a server would pass on: one line, of bytes.
        value = re.sub(r"[\r\n]", "", f"{start}{dice.choice(AWKWARD)}").encode().decode("latin-1")
        request = sample(world, endpoint) | {"headers": {header: value}}
        watch.call(endpoint, request | {"suffix": dice.choice(suffixes(endpoint))})
    watch.conclude(refused=0.3)


@pytest.mark.timeout(pick(240, 7200))
def test_whatever_was_stored_can_be_shown(world, watch):
    dice = random.Random(SEED)
    writes = [
        (endpoint, place)
        for endpoint in views()
        if endpoint.method in ("POST", "PUT", "PATCH") and not re.search(UNDOING, endpoint.path)
        for place in places(endpoint, sample(world, endpoint))
        if place[0] != "path"
    ]
    reads = [(one, suffix) for one in views() if one.method == "GET" for suffix in suffixes(one)]

    for value in dice.sample(STORABLE, pick(1, len(STORABLE))):
        for endpoint, place in dice.sample(writes, pick(40, len(writes))):
            watch.call(endpoint, with_value(sample(world, endpoint), place, value), keep=True)
        for endpoint, suffix in dice.sample(reads, pick(40, len(reads))):
            watch.call(endpoint, sample(world, endpoint) | {"suffix": suffix}, keep=True)
        world.undo()
    watch.conclude()


def suffixes(endpoint):
    return ["", *(f".{name}" for name in endpoint.suffixes if name not in ("json", "js"))]


def places(endpoint, usual):
    """The path to each declared field, and to each value within the usual request."""

    def within(value, path):
        children = enumerate(value) if isinstance(value, list) else fields_of(value).items()
        for step, child in children:
            yield from [(*path, step), *within(child, (*path, step))]

    found = [("path", name) for name, _ in PATH_ARGUMENT.findall(endpoint.path) if name != "key"]
    for role in sorted({"query", "params", "body"} & endpoint.arguments.keys()):
        in_query = role == "query" or endpoint.method == "GET"
        part = "query" if in_query else "form" if "form" in usual else "json"
        found += [(part, f.encode_name) for f in msgspec.structs.fields(endpoint.arguments[role])]
    return dict.fromkeys(found + [p for part in usual for p in within(usual[part], (part,))])


def with_value(usual, place, value):
    request = holder = copy.deepcopy(usual)
    request[place[0]] = request.get(place[0]) or {}
    for step in place[:-1]:
        holder = holder[step]
    holder[place[-1]] = str(value) or "-" if place[0] == "path" else value
    return request
