from collections.abc import Sequence

from chalicelib.bookmarks import copies
from chalicelib.bookmarks.formats import bmark
from chalicelib.bookmarks.formats.bmark import Bmark
from chalicelib.bookmarks.models import Bookmark


def bmarks(org: int, bookmarks: Sequence[Bookmark], with_content: bool | None) -> list[Bmark]:
    rows = [bmark.of(bookmark) for bookmark in bookmarks]
    if with_content:
        found = copies.of(org, bookmarks)
        for row, bookmark in zip(rows, bookmarks, strict=True):
            row.readable = bmark.readable(bookmark, found.get(bookmark.id))
    return rows
