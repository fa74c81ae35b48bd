"""Imports a file of bookmarks, as a job that resumes where it stopped."""

from collections.abc import Sequence

from msgspec.structs import replace

from chalicelib.accounts import applog, users
from chalicelib.accounts.models import User
from chalicelib.bookmarks import checks, copies, library, sifting, visits
from chalicelib.bookmarks.feeding import Change
from chalicelib.bookmarks.formats import reading
from chalicelib.bookmarks.formats.entry import Entry, moment
from chalicelib.bookmarks.index import INDEX
from chalicelib.bookmarks.models import CLICKS, IMPORTS, SAVES, Bookmark, Import, hash_of
from chalicelib.errors import Invalid, TooLarge
from chalicelib.store import jobs, uploads
from chalicelib.store.records import Value
from chalicelib.store.transactions import Transaction, write

SAVED_WITH = "importer"

# A new bookmark takes two rows, and a third if the file has its readable copy.
_BATCH_ROWS = 90
_BATCH_CHARACTERS = 700_000
_REMARKS_LISTED = 200
_WORTH_A_SNAPSHOT = 1000


class Task(Value, frozen=True):
    import_id: int
    upload: str
    all_private: bool = False


class Report(Value, frozen=True):
    """`found` is `added` + `already_present` + `merged` + `skipped_count`."""

    found: int
    added: int
    already_present: int
    merged: int
    skipped_count: int
    skipped: list[sifting.Remark]
    adjusted_count: int
    adjusted: list[sifting.Remark]
    warning: str | None


def start(user: User, upload: str, *, all_private: bool = False) -> str:
    """Returns the job's id."""

    def begin(tx: Transaction) -> str:
        task = Task(tx.next_id(IMPORTS), upload, all_private)
        job_id = import_bookmarks.start_in(tx, task, user_id=user.id)
        tx.add(IMPORTS, Import(tx.org, task.import_id, user.id, user.username, job_id, tx.now))
        return job_id

    return write(user.org, begin)


def history(org: int) -> list[tuple[Import, str]]:
    """Every import with its job's state, newest first."""
    found = IMPORTS.all(org)[::-1]
    known = jobs.JOBS.get_many(org, [one.job_id for one in found if not one.completed_at])
    return [(one, known[one.job_id].state if one.job_id in known else "done") for one in found]


@jobs.kind("import_bookmarks", Task)
def import_bookmarks(run: jobs.Run[Task]) -> Report:
    state = _state(run.org, run.payload.import_id)
    user = users.get(run.org, state.user_id)
    sifted, warning = _read(run.payload, user)
    total = len(sifted.entries)
    while state.done < total:
        state = _add_batch(user, state, sifted.entries)
        run.save(run.payload, jobs.Progress(state.done, total))
    if state.added >= _WORTH_A_SNAPSHOT:
        # Otherwise each process would index them all before its next answer.
        INDEX.publish(run.org)
    write(run.org, lambda tx: tx.put(IMPORTS, replace(state, completed_at=tx.now)))
    run.save(run.payload, jobs.Progress(total, total))
    visits.start(run.org)
    applog.record(run.org, user.username, "bookmarks", "Import finished")
    return Report(
        found=total + sifted.merged + len(sifted.skipped),
        added=state.added,
        already_present=total - state.added,
        merged=sifted.merged,
        skipped_count=len(sifted.skipped),
        skipped=sifted.skipped[:_REMARKS_LISTED],
        adjusted_count=len(sifted.adjusted),
        adjusted=sifted.adjusted[:_REMARKS_LISTED],
        warning=warning,
    )


def _state(org: int, import_id: int) -> Import:
    state = IMPORTS.get(org, import_id)
    assert state, "it is written with its job, and never deleted"
    return state


def _read(task: Task, user: User) -> tuple[sifting.Sifted, str | None]:
    try:
        found = reading.read(data := uploads.read(user.org, task.upload))
    except (Invalid, TooLarge):
        applog.record(user.org, user.username, "bookmarks", "Import refused", level="ERROR")
        raise
    return sifting.sift(found, all_private=task.all_private), reading.doubt(data)


def _add_batch(user: User, state: Import, entries: Sequence[Entry]) -> Import:
    batch = _fitting(entries[state.done : state.done + _BATCH_ROWS])
    contents = {e.url: copies.from_posted(e.content, e.url) for e in batch if e.content}
    hashes = [hash_of(entry.url) for entry in batch]

    def add(tx: Transaction) -> Import:
        if (current := _state(tx.org, state.id)).done != state.done:
            return current
        known = {save.hash_id for save in SAVES.get_many(tx.org, [(h, user.id) for h in hashes])}
        # Read in one call, so that `blank` finds each in the cache.
        CLICKS.get_many(tx.org, [hash_id for hash_id in hashes if hash_id not in known])
        made = [_bookmark(tx, user, e) for e in batch if hash_of(e.url) not in known]
        library.stage(tx, user.id, [Change(None, bookmark) for bookmark in made])
        for bookmark in made:
            if bookmark.url in contents:
                copies.stage(tx, bookmark, contents[bookmark.url])
        done, added = state.done + len(batch), state.added + len(made)
        return tx.put(IMPORTS, replace(state, done=done, added=added))

    return write(user.org, add)


def _fitting(entries: Sequence[Entry]) -> Sequence[Entry]:
    """As many from the start as one transaction holds, and at least one."""
    rows = characters = 0
    for count, entry in enumerate(entries):
        rows += 3 if entry.content else 2
        characters += len(entry.notes) + 2 * len(entry.content) + sum(map(len, entry.tags))
        if count and (rows > _BATCH_ROWS or characters > _BATCH_CHARACTERS):
            return entries[:count]
    return entries


def _bookmark(tx: Transaction, user: User, entry: Entry) -> Bookmark:
    blank, updated = library.blank(tx, user, entry.url), moment(entry.updated)
    bookmark = replace(
        blank,
        title=entry.title,
        notes=entry.notes,
        tags=entry.tags,
        private=bool(entry.private),
        saved_at=checks.moment(moment(entry.saved), tx.now),
        updated_at=updated and checks.moment(updated, tx.now),
        saved_with=entry.saved_with or SAVED_WITH,
        clicks=entry.clicks,
        total_clicks=max(blank.total_clicks, entry.clicks),
    )
    return library.with_posted_copy(tx, bookmark) if entry.content else bookmark
