"""What a connector is given, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from chalicelib.items.content import Draft
from chalicelib.sources.models import Profile, Source


class SourceError(Exception):
    """A crawl failed for a reason that its message tells the user."""

    def __init__(self, message: str, retry_at: datetime | None = None) -> None:
        super().__init__(message)
        self.retry_at = retry_at


class Address(NamedTuple):
    value: str
    """In its one spelling, so that equal sources are seen to be equal."""
    credentials: str | None = None


@dataclass(frozen=True)
class Harvest:
    cursor: Any
    """Saved only once the drafts are stored, and handed to the next crawl."""
    drafts: Sequence[Draft] = ()
    profile: Profile | None = None
    at_least: float = 0
    """The seconds that the publisher asks us to leave between polls."""


@dataclass(frozen=True)
class Connector:
    service: str
    address: Callable[[str], Address]
    """Checks the value that a user gave. Raises Invalid."""
    crawl: Callable[[Source, Any], Harvest]
    """Takes the last cursor, or None. Raises SourceError or FetchError."""
    label: str = ""
    takes: str = ""
    """What the value is, in words for a form. Empty if the service takes none."""
    admit: Callable[[int, str], object] | None = None
    """Given the organization and the value when a source is added. Raises Invalid."""
