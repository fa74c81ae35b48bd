import re
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

from chalicelib.bookmarks import options, tags
from chalicelib.errors import TooLarge
from chalicelib.text import dates

_EPOCH = re.compile(r"([0-9]{9,19})(\.[0-9]*)?")
_YEAR_2286 = 10**10


class Entry(NamedTuple):
    """A bookmark as a file gives it, not yet checked."""

    url: str
    title: str = ""
    notes: str = ""
    tags: tuple[str, ...] = ()
    saved: str = ""
    """As the file spells it; see `moment`."""
    updated: str = ""
    private: bool | None = None
    clicks: int = 0
    content: str = ""
    saved_with: str = ""


def check_count(found: int) -> None:
    """Readers ask as they go, so that a file past the limit is not read to its end."""
    if found > (most := options.current().max_import_bookmarks):
        raise TooLarge(f"The file has too many bookmarks; the limit is {most:,}")


def labels(names: Iterable[str]) -> tuple[str, ...]:
    """Tags from folder names, or from tags that may have spaces in them."""
    # Cut past the limit, so that a long one is still reported but costs little on each link.
    return tuple(filter(None, (tags.from_label(name[: 2 * tags.LONGEST]) for name in names)))


def unread(is_unread: bool | None) -> tuple[str, ...]:
    return (tags.TO_READ,) if is_unread else ()


def flag(value: object) -> bool | None:
    """None for anything that is neither a yes nor a no."""
    word = str(value).strip().lower()
    if word in ("1", "yes", "true", "on"):
        return True
    return False if word in ("0", "no", "false", "off") else None


def moment(spelt: str) -> datetime | None:
    """Programs count from 1970 in seconds, or in thousandths or millionths of them."""
    if epoch := _EPOCH.fullmatch(spelt.strip()):
        seconds = int(epoch[1])
        while seconds >= _YEAR_2286:
            seconds //= 1000
        return datetime.fromtimestamp(seconds, UTC)
    return dates.parse_loose(spelt)
