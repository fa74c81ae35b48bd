"""The import of a subscriber file. It adds and fills in, and never undoes a subscriber's choice."""

import itertools
from collections import Counter
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from chalicelib.errors import Invalid
from chalicelib.newsletters import files, lists, mailboxes, options
from chalicelib.newsletters.files import Entry, SubscriberFile
from chalicelib.newsletters.models import SUBSCRIBERS, Subscriber, Suppression
from chalicelib.store import jobs, uploads
from chalicelib.store.records import Value
from chalicelib.store.transactions import Transaction, write
from chalicelib.text import decoding, plain
from chalicelib.text.spreadsheet import Row

_REJECTIONS_LISTED = 1000
_GUESSED = (
    "The file is not Unicode, so its code page was guessed. If accented names look wrong, import "
    "it again as UTF-8, or with a charset such as windows-1250"
)


class Rejection(Value, frozen=True):
    line: int
    value: str
    reason: str


class Import(Value, frozen=True):
    upload: str
    list_ids: tuple[int, ...]
    charset: str | None = None
    counts: dict[str, int] = {}
    """Of the rows done so far, by what became of them."""
    rejected: list[Rejection] = []


class Report(Struct):
    rows: int
    ignored_columns: list[str]
    warnings: list[str]
    rejected: list[Rejection]
    rejected_count: int = 0
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    opted_out: int = 0
    """Rows whose address gets no mail from these lists, by the file's word or an earlier one."""


def start(org: int, upload: str, list_id: int | None, charset: str | None = None) -> str:
    """Into one list, or else the default ones. Returns the job's id."""
    files.check_charset(charset)
    list_ids = lists.default_ids(org) if list_id is None else (lists.get(org, list_id).id,)
    return import_subscribers.start(org, Import(upload, list_ids, charset))


@jobs.kind("import_subscribers", Import)
def import_subscribers(run: jobs.Run[Import]) -> Report:
    data = uploads.read(run.org, run.payload.upload)
    open_file = partial(SubscriberFile, data, options.get(run.org), run.payload.charset)
    # Counting also finds a broken quote before anything is written.
    total, file = sum(1 for _ in open_file().rows), open_file()
    rows = itertools.islice(file.rows, sum(run.payload.counts.values()), None)
    while batch := list(itertools.islice(rows, mailboxes.PER_TRANSACTION)):
        results = write(run.org, partial(_import, file, batch, run.payload.list_ids))
        counts = Counter(run.payload.counts)
        counts.update(one if isinstance(one, str) else "rejected_count" for one in results)
        rejected = [*run.payload.rejected, *(one for one in results if not isinstance(one, str))]
        done = replace(run.payload, counts=dict(counts), rejected=rejected[:_REJECTIONS_LISTED])
        run.save(done, jobs.Progress(counts.total(), total))
    warnings = [] if run.payload.charset or decoding.is_unicode(data) else [_GUESSED]
    return Report(total, file.ignored_columns, warnings, run.payload.rejected, **run.payload.counts)


def _import(
    file: SubscriberFile, rows: list[Row], list_ids: tuple[int, ...], tx: Transaction
) -> list[str | Rejection]:
    """For each row, the name of the count that it adds to, or why it is rejected."""
    results: dict[int, str | Rejection] = {}

    def reject(row: Row, fault: Invalid) -> None:
        results[row.line] = Rejection(
            row.line, plain.shorten(file.address(row), 100), fault.message
        )

    entries = []
    for row in rows:
        try:
            entries.append((row, file.entry(row)))
        except Invalid as fault:
            reject(row, fault)
    standings = mailboxes.look_up(tx.org, (entry.email for _, entry in entries))
    for row, entry in entries:
        known = standings[entry.email]
        try:
            new = _merge(tx, known, entry, list_ids)
        except Invalid as fault:
            reject(row, fault)
        else:
            standings[entry.email] = known._replace(subscriber=new)
            results[row.line] = _result(known.subscriber, new, list_ids)
    return [results[row.line] for row in rows]


def _merge(
    tx: Transaction, known: mailboxes.Standing, entry: Entry, list_ids: tuple[int, ...]
) -> Subscriber:
    if known.mailbox.erased:
        raise Invalid(f"this address {mailboxes.ERASED}")
    stored = known.subscriber.fields if known.subscriber else {}
    complete = not known.subscriber and not entry.opted_out
    values = options.revised_values(options.get(tx.org), stored, entry.fields, complete=complete)
    old = mailboxes.enrol(tx, known, "import")
    new = replace(
        old,
        fields=values,
        status="removed" if entry.removed else old.status,
        list_ids=tuple(sorted(set(old.list_ids) | set(list_ids) - set(old.left_list_ids))),
        suppression=old.suppression or (Suppression("editor", tx.now) if entry.opted_out else None),
    )
    return old if new == old else tx.put(SUBSCRIBERS, new)


def _result(old: Subscriber | None, new: Subscriber, list_ids: tuple[int, ...]) -> str:
    if new.opted_out or not set(list_ids) <= set(new.list_ids):
        return "opted_out"
    return "created" if old is None else "unchanged" if new == old else "updated"
