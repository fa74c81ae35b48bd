"""The API reference, drawn from the OpenAPI description."""

import functools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec

from chalicelib.errors import NotFound
from chalicelib.gateway import openapi
from chalicelib.gateway.replies import Reply
from chalicelib.gateway.request import Request
from chalicelib.gateway.routes import ENDPOINTS, Access
from chalicelib.web.dashboard import pages
from chalicelib.web.dashboard.dialect import dashboard_routes

Json = dict[str, Any]

routes = dashboard_routes(__name__)

_DEEPEST = 2


class Choice(msgspec.Struct):
    api: str = "manage"


class Field(NamedTuple):
    name: str
    type: str
    required: bool
    place: str


class Operation(NamedTuple):
    method: str
    path: str
    details: Json
    takes: list[Field]
    gives: list[Field]


@routes.on("GET", "/reference", Access.MEMBER)
def show_reference(request: Request, query: Choice) -> Reply:
    apis = _by_api()
    if query.api not in apis:
        raise NotFound("There is no such API")
    return pages.show(request, "reference", apis=apis, chosen=query.api)


@functools.cache
def _by_api() -> dict[str, list[Operation]]:
    description = openapi.describe(ENDPOINTS, "")
    schemas = _Schemas(description["components"]["schemas"])
    found = defaultdict(list)
    for path, methods in sorted(description["paths"].items()):
        for method, details in methods.items():
            takes = [
                Field(one["name"], schemas.name(one["schema"]), one["required"], one["in"])
                for one in details["parameters"]
            ]
            takes += schemas.body(details.get("requestBody", {}))
            gives = schemas.body(next(iter(details["responses"].values())))
            found[details["tags"][0]].append(Operation(method.upper(), path, details, takes, gives))
    return dict(found)


class _Schemas:
    def __init__(self, components: Json) -> None:
        self._components = components

    def body(self, message: Json) -> list[Field]:
        schema = message.get("content", {}).get("application/json", {}).get("schema", {})
        return list(self._fields(schema, "", 0))

    def name(self, schema: Json) -> str:
        schema = self._resolved(schema)
        if "enum" in schema:
            return " | ".join(map(str, schema["enum"]))
        if "anyOf" in schema:
            return " | ".join(map(self.name, schema["anyOf"]))
        if isinstance(schema.get("items"), dict):
            return f"list of {self.name(schema['items'])}"
        return str(schema.get("format") or schema.get("type", "any"))

    def _fields(self, schema: Json, prefix: str, depth: int) -> Iterator[Field]:
        schema = self._resolved(schema)
        for option in schema.get("anyOf", ()):
            yield from self._fields(option, prefix, depth)
        if isinstance(schema.get("items"), dict):
            yield from self._fields(schema["items"], f"{prefix}[]", depth)
        for name, field in schema.get("properties", {}).items():
            path = f"{prefix}.{name}".lstrip(".")
            yield Field(path, self.name(field), name in schema.get("required", ()), "body")
            if depth < _DEEPEST:
                yield from self._fields(field, path, depth + 1)

    def _resolved(self, schema: Json) -> Json:
        found: Json = self._components.get(schema.get("$ref", "").rpartition("/")[2], schema)
        return found
