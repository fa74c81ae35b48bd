"""Request bodies and parameters, into typed values. Every refusal names what was wrong."""

import codecs
import io
import re
from datetime import datetime
from typing import Any, NamedTuple, TypeVar
from urllib.parse import parse_qsl

import msgspec

from chalicelib import settings
from chalicelib.errors import Invalid, TooLarge
from chalicelib.text import dates

T = TypeVar("T")

MOST_FIELDS = 20_000
_LOCATED = re.compile(r"(.*?)(?: - at `\$\.?(.*)`)?", re.DOTALL)
_MISSING = re.compile(r"Object missing required field `(.*)`")


class Form(NamedTuple):
    fields: list[tuple[str, str]]
    files: dict[str, bytes]


def read_json(body: bytes) -> Any:
    limit = settings.core().max_nesting
    too_deep = Invalid(f"The JSON body is nested more than {limit} levels deep")
    try:
        value = msgspec.json.decode(body.removeprefix(codecs.BOM_UTF8))
    except RecursionError:
        raise too_deep from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise Invalid(f"The body is not valid JSON: {error}") from None
    level = [value]
    for _ in range(limit):
        level = [child for parent in level for child in _children(parent)]
    if any(isinstance(element, list | dict) for element in level):
        raise too_deep
    return value


def read_form(body: bytes, content_type: str) -> Form:
    if content_type.lower().startswith("multipart/"):
        return _read_multipart(body, content_type)
    try:
        pairs = parse_qsl(body.decode(), True, errors="strict", max_num_fields=MOST_FIELDS)
    except UnicodeDecodeError:
        raise Invalid("The form body is not UTF-8") from None
    except ValueError:
        raise TooLarge(f"The form has more than {MOST_FIELDS:,} fields") from None
    return Form(pairs, {})


def convert(value: Any, wanted: type[T]) -> T:
    """Reads strings as numbers and booleans where `wanted` has those."""
    try:
        return msgspec.convert(value, wanted, strict=False)
    except msgspec.ValidationError as error:
        located = _LOCATED.fullmatch(str(error))
        assert located
        reason, place = located[1], located[2] or ""
        if missing := _MISSING.fullmatch(reason):
            place = f"{place}.{missing[1]}".lstrip(".")
            raise Invalid(f"{place} is required", field=place) from None
        reason = reason.replace("`", "")[:200]
        raise Invalid(f"Invalid {place or 'body'}: {reason}", field=place or None) from None


def moment(value: str | float | None, name: str) -> datetime | None:
    if value is None:
        return None
    if parsed := dates.parse_parameter(str(value)):
        return parsed
    raise Invalid(f"Invalid {name}: expected an ISO 8601 date or an epoch time", field=name)


def _children(value: Any) -> Any:
    return value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()


def _read_multipart(body: bytes, content_type: str) -> Form:
    from werkzeug.exceptions import RequestEntityTooLarge
    from werkzeug.formparser import MultiPartParser
    from werkzeug.http import parse_options_header

    boundary = parse_options_header(content_type)[1].get("boundary", "")
    # `list` keeps the order across keys, which nested keys depend on.
    in_order: Any = list
    parser: Any = MultiPartParser(_in_memory, cls=in_order, max_form_parts=MOST_FIELDS)
    try:
        fields, files = parser.parse(io.BytesIO(body), boundary.encode(), len(body))
    except (ValueError, RequestEntityTooLarge):
        raise Invalid("The multipart body is damaged or has too many parts") from None
    if any(name is None for name, _ in (*fields, *files)):
        raise Invalid("A part of the multipart body has no name")
    return Form(fields, {name: file.read() for name, file in files})


def _in_memory(*_: object, **__: object) -> io.BytesIO:
    return io.BytesIO()
