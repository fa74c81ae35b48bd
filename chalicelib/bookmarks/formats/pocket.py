"""Pocket's CSV, and any other that has a column of addresses."""

import re

from chalicelib.bookmarks.formats import entry
from chalicelib.bookmarks.formats.entry import Entry
from chalicelib.text import spreadsheet

_URL_COLUMNS = ("url", "href", "link")


def read(data: bytes) -> list[Entry]:
    """Raises NoHeader for a file that is no such thing."""
    sheet = spreadsheet.read(
        data, lambda cells: any(spreadsheet.key(c) in _URL_COLUMNS for c in cells)
    )
    url, title = sheet.column(*_URL_COLUMNS), sheet.column("title", "name")
    notes = sheet.column("note", "notes", "description", "selection")
    tags, folder = sheet.column("tags", "labels"), sheet.column("folder")
    saved = sheet.column("time_added", "timestamp", "created", "date")
    status, private = sheet.column("status"), sheet.column("private")
    entries: list[Entry] = []
    for row in sheet.rows:
        entry.check_count(len(entries) + 1)
        found = Entry(
            url=row.cell(url),
            title=row.cell(title),
            notes=row.cell(notes),
            tags=(
                *entry.labels([*re.split("[|,]", row.cell(tags)), *row.cell(folder).split("/")]),
                *entry.unread(row.cell(status).lower() == "unread"),
            ),
            saved=row.cell(saved),
            private=entry.flag(row.cell(private)),
        )
        entries.append(found)
    return entries
