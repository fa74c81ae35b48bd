"""Subscriber files: which column is which, and what a row asks for."""

import codecs
import contextlib
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from chalicelib.errors import Invalid
from chalicelib.newsletters import options
from chalicelib.newsletters.models import Options
from chalicelib.text import spreadsheet
from chalicelib.text.spreadsheet import Row, Sheet

_EMAIL_COLUMN = re.compile(
    r"(your|work|primary|contact|subscriber|adresse)?(e?mail|courriel|correo(electronico)?)s?"
    r"(1value|id|address(es)?|adresse?|addr)?"
)
_ALIASES = {
    "first_name": ("first", "given name", "forename", "fname", "vorname", "prénom"),
    "last_name": ("last", "surname", "family name", "lname", "nachname"),
    "company": ("company name", "organization", "organisation", "firma", "société"),
}
_OPT_OUT_COLUMNS = ("opted out", "opt out", "unsubscribed", "do not email", "email opt out")
_OPT_IN_COLUMNS = ("subscribed", "opted in", "opt in", "consent", "accepts email marketing")
_STATUS_COLUMNS = ("status", "subscription status", "email status")
_YES = {"true", "t", "yes", "y", "1", "x", "wahr", "vrai", "verdadero", "ja", "oui", "si"}
_NO = {"false", "f", "no", "n", "0", "", "falsch", "faux", "falso", "nein", "non"}
_SUBSCRIBED = {"", "active", "subscribed", "confirmed", "enabled"}
_STOPPED = {"unsubscribed", "optedout", "cleaned", "bounced", "complained", "blocklisted"}
_LONGEST_ADDRESS = 500
_BRACKETED = re.compile(r"[^<>]*<([^<>]+)>")
_ADDRESS = re.compile(r"([^<>@]*<)?[^\s<>@,;|]+@[^\s<>@,;|]+>?")


class Entry(NamedTuple):
    email: str
    fields: dict[str, str]
    opted_out: bool
    removed: bool


class SubscriberFile:
    def __init__(self, data: bytes, configured: Options, charset: str | None = None) -> None:
        self._sheet, self._email = _open(data, charset)
        self._opt_out = self._sheet.column(*_OPT_OUT_COLUMNS)
        self._opt_in = self._sheet.column(*_OPT_IN_COLUMNS)
        self._status = self._sheet.column(*_STATUS_COLUMNS)
        self._fields = {
            field.name: self._sheet.column(field.name, field.label, *_ALIASES.get(field.name, ()))
            for field in configured.fields
        }

    @property
    def rows(self) -> Iterator[Row]:
        return self._sheet.rows

    @property
    def ignored_columns(self) -> list[str]:
        used = {self._email, self._opt_in, self._opt_out, self._status, *self._fields.values()}
        return [name for n, name in enumerate(self._sheet.header.cells) if name and n not in used]

    def address(self, row: Row) -> str:
        """As written."""
        # In a file of one column, the separator was a guess: `Lee, Ann <ann@example.org>`.
        is_split = len(self._sheet.header.cells) == 1
        return ", ".join(filter(None, row.cells)) if is_split else row.cell(self._email)

    def entry(self, row: Row) -> Entry:
        """Raises Invalid, with the reason to reject the row."""
        written = self.address(row)
        if not written:
            raise Invalid("email is empty")
        if bracketed := _BRACKETED.fullmatch(written):
            written = bracketed[1]
        email = options.address(re.sub(r"(?i)^mailto:", "", written.strip("'\" ,;")))
        # A word that is not understood may be a refusal, so it is never taken for consent.
        opt_out, status = (spreadsheet.key(row.cell(n)) for n in (self._opt_out, self._status))
        if opt_out not in _YES | _NO:
            raise Invalid("the opt-out column must say true or false")
        if status not in {*_SUBSCRIBED, *_STOPPED, "removed"}:
            raise Invalid("status must be active, subscribed, unsubscribed, bounced or removed")
        values = {name: value for name, n in self._fields.items() if (value := row.cell(n))}
        sound = {name: value for name, value in values.items() if _is_sound(value)}
        # An opt-out is recorded whatever is wrong with the rest of its row.
        if opt_out in _YES or status in _STOPPED:
            return Entry(email, sound, opted_out=True, removed=status == "removed")
        if spreadsheet.key(row.cell(self._opt_in)) in _NO - {""}:
            raise Invalid("the file says that this address is not subscribed")
        if faulty := [name for name in values if name not in sound]:
            limit = options.LONGEST_VALUE
            raise Invalid(f"{faulty[0]} has a damaged character, or more than {limit} characters")
        return Entry(email, values, opted_out=False, removed=status == "removed")


def check_charset(charset: str | None) -> None:
    try:
        codecs.lookup(charset or "utf-8")
    except (LookupError, ValueError):
        message = "charset must name an encoding, such as windows-1250"
        raise Invalid(message, field="charset") from None


def _open(data: bytes, charset: str | None) -> tuple[Sheet, int]:
    """The rows, and which column has the addresses."""
    with contextlib.suppress(spreadsheet.NoHeader):
        sheet = spreadsheet.read(data, lambda cells: any(map(_names_email, cells)), charset)
        return sheet, [*map(_names_email, sheet.header.cells)].index(True)
    try:
        first, rest = spreadsheet.read(data, lambda cells: any(map(_is_address, cells)), charset)
    except spreadsheet.NoHeader:
        raise Invalid("The file has no column called email, and no addresses") from None
    if sum(map(_is_address, first.cells)) > 1:
        raise Invalid(f"Line {first.line} has several addresses; put one on each line")
    # A header that is not understood could name an opt-out column too.
    if first.line > 1 and len(first.cells) > 1:
        raise Invalid(f"Call the column with the addresses email; line {first.line} has the first")
    unnamed = Row(0, [""] * len(first.cells))
    column = [*map(_is_address, first.cells)].index(True)
    return Sheet(unnamed, itertools.chain([first], rest)), column


def _is_sound(value: str) -> bool:
    return len(value) <= options.LONGEST_VALUE and "\ufffd" not in value


def _is_address(cell: str) -> bool:
    return len(cell) < _LONGEST_ADDRESS and bool(_ADDRESS.fullmatch(cell))


def _names_email(cell: str) -> bool:
    return "@" not in cell and bool(_EMAIL_COLUMN.fullmatch(spreadsheet.key(cell)))
