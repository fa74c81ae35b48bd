"""Stream filters, each of which belongs to one user."""

from chalicelib import fields
from chalicelib.accounts.models import User
from chalicelib.errors import Forbidden, Invalid, NotFound
from chalicelib.store.logged import Logged
from chalicelib.store.records import Record
from chalicelib.store.transactions import Transaction, write
from chalicelib.streams import apps, limits
from chalicelib.streams.criteria import Criteria, Matcher, matcher


class StreamFilter(Record, frozen=True):
    id: int
    owner_id: int
    name: str
    criteria: Criteria


FILTERS = Logged("stream-filter", StreamFilter, key=lambda one: one.id)
RETIRED = Logged("retired-stream-filter", StreamFilter, key=lambda one: one.id)
"""Deleted filters, whose last criteria stay in force wherever they were in use."""


def create(owner: User, name: str, criteria: Criteria) -> StreamFilter:
    name, limit = _name(name), limits.current().max_user_filters

    def add(tx: Transaction) -> StreamFilter:
        if len(of(owner)) >= limit:
            raise Invalid(f"A user can have at most {limit:,} filters")
        return tx.add(FILTERS, StreamFilter(tx.org, tx.next_id(FILTERS), owner.id, name, criteria))

    return write(owner.org, add)


def update(owner: User, filter_id: int, name: str, criteria: Criteria) -> StreamFilter:
    new = StreamFilter(owner.org, filter_id, owner.id, _name(name), criteria)

    def put(tx: Transaction) -> StreamFilter:
        owned(owner, filter_id)
        return tx.put(FILTERS, new)

    return write(owner.org, put)


def delete(owner: User, filter_id: int) -> StreamFilter:
    return write(owner.org, lambda tx: _retire(tx, owned(owner, filter_id)))


def delete_all(owner: User) -> list[StreamFilter]:
    deleted: list[StreamFilter] = []
    while batch := write(owner.org, lambda tx: [_retire(tx, f) for f in of(owner) if not tx.full]):
        deleted += batch
    return deleted


def of(owner: User) -> list[StreamFilter]:
    return [one for one in FILTERS.all(owner.org) if one.owner_id == owner.id]


def owned(owner: User, filter_id: int) -> StreamFilter:
    found = FILTERS.get(owner.org, filter_id)
    if found is None:
        raise NotFound("No such filter")
    if found.owner_id != owner.id:
        raise Forbidden("This filter belongs to another user")
    return found


def check_reference(org: int, filter_id: int) -> None:
    """Any filter of the organization may be put to use, whoever owns it."""
    if not 0 < filter_id <= FILTERS.last_id(org) or not FILTERS.get(org, filter_id):
        raise Invalid("filter_id names no filter", field="filter_id")


def in_force(org: int, filter_id: int) -> StreamFilter:
    """For an id that once passed `check_reference`: the filter now, or as it last was."""
    found = FILTERS.get(org, filter_id) or RETIRED.get(org, filter_id)
    assert found, "a deleted filter is retired"
    return found


def matcher_of(org: int, filter_id: int | None, app_id: int | None = None) -> Matcher:
    """Without a filter, everything matches. The app says who `$authorized_userids` are."""
    if filter_id is None:
        return lambda _: True
    return matcher(in_force(org, filter_id).criteria, apps.authorized_user_ids(org, app_id))


def _retire(tx: Transaction, doomed: StreamFilter) -> StreamFilter:
    tx.delete(FILTERS, doomed.id)
    return tx.add(RETIRED, doomed)


def _name(name: str) -> str:
    return fields.line(name, "name") if name.strip() else ""
