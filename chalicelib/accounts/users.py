import re
from typing import NamedTuple

from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from chalicelib import fields
from chalicelib.accounts import keys
from chalicelib.accounts.models import USERS, Role, User
from chalicelib.errors import Conflict, Invalid, NotFound
from chalicelib.store import pointers
from chalicelib.store.records import Value
from chalicelib.store.transactions import Transaction, write

_USERNAME = re.compile(r"[a-z0-9][a-z0-9_.+@-]{0,63}")
# A username is a path segment, both at the root and under /api/v1.
RESERVED_NAMES = frozenset(
    """
    a api app articles bmark bmarks categories delapi email entities healthz manage media o oauth
    ping publishers redirect robots.txt search sitemap.xml static stats stream suspend tags topics
    v1 v2 v3 websub account newsletters
    """.split()
)


class NewUser(Value, frozen=True):
    username: str
    role: Role = Role.MEMBER
    email: str | None = None
    name: str | None = None
    password: str | None = None
    """Made up at random if absent."""


class Edit(Value, frozen=True):
    role: Role | UnsetType = UNSET
    email: str | UnsetType | None = UNSET
    name: str | UnsetType | None = UNSET
    active: bool | UnsetType = UNSET


class Prepared(NamedTuple):
    details: NewUser
    password: str
    password_hash: str


class Created(NamedTuple):
    user: User
    password: str
    api_key: str


def create(org: int, details: NewUser) -> Created:
    prepared = prepare(details)
    return write(org, lambda tx: add(tx, prepared))


def prepare(details: NewUser) -> Prepared:
    """The checks and the slow hash, which need not be repeated with a transaction."""
    username = details.username.strip().lower()
    if not _USERNAME.fullmatch(username):
        message = "username must be up to 64 letters, digits and the characters _ . + @ -"
        raise Invalid(message, field="username")
    if username in RESERVED_NAMES:
        raise Invalid(f"username {username} is reserved", field="username")
    checked = replace(
        details,
        username=username,
        email=fields.email(details.email) if details.email else None,
        name=fields.line(details.name, "name") if details.name else None,
    )
    password = keys.new_password() if details.password is None else details.password
    return Prepared(checked, password, keys.hash_password(password))


def add(tx: Transaction, prepared: Prepared) -> Created:
    details, key = prepared.details, keys.new_key()
    user = User(
        org=tx.org,
        id=tx.next_id(USERS),
        username=details.username,
        role=details.role,
        password_hash=prepared.password_hash,
        key_hash=keys.hash_key(key),
        created_at=tx.now,
        email=details.email,
        name=details.name,
    )
    _check_unique(user)
    tx.add(USERS, user)
    pointers.claim(tx, f"user-key:{user.key_hash}", user.id)
    return Created(user, prepared.password, key)


def edit(org: int, user_id: int, changes: Edit) -> User:
    values = fields.given(changes)
    if values.get("email") is not None:
        values["email"] = fields.email(values["email"])
    if values.get("name") is not None:
        values["name"] = fields.line(values["name"], "name")

    def apply(tx: Transaction) -> User:
        old = get(org, user_id)
        new = replace(old, **values)
        _check_unique(new)
        others = (user for user in USERS.all(org) if user.id != user_id)
        if not any(user.active and user.role is Role.ADMIN for user in (new, *others)):
            raise Conflict("An organization must keep one active admin")
        return tx.put(USERS, replace(new, verified=old.verified and new.email == old.email))

    return write(org, apply)


def rotate_key(org: int, user_id: int) -> str:
    key = keys.new_key()

    def rotate(tx: Transaction) -> None:
        old = get(org, user_id)
        new = tx.put(USERS, replace(old, key_hash=keys.hash_key(key)))
        pointers.release(tx, f"user-key:{old.key_hash}")
        pointers.claim(tx, f"user-key:{new.key_hash}", user_id)

    write(org, rotate)
    return key


def set_password(org: int, user_id: int, password: str) -> User:
    hashed = keys.hash_password(password)
    return write(org, lambda tx: tx.put(USERS, replace(get(org, user_id), password_hash=hashed)))


def get(org: int, user_id: int) -> User:
    if user := USERS.get(org, user_id):
        return user
    raise NotFound("No such user")


def by_username(org: int, username: str) -> User | None:
    return next((user for user in USERS.all(org) if user.username == username.lower()), None)


def by_key(key: str) -> User | None:
    """The active user whose API key this is."""
    key_hash = keys.hash_key(key)

    def load(org: int, user_id: int) -> User | None:
        user = USERS.get(org, user_id)
        return user if user and user.active and user.key_hash == key_hash else None

    return pointers.follow(f"user-key:{key_hash}", load)


def _check_unique(user: User) -> None:
    for other in USERS.all(user.org):
        if other.id == user.id:
            continue
        if other.username == user.username:
            raise Conflict(f"username {user.username} is taken", field="username")
        if user.email and (other.email or "").lower() == user.email.lower():
            raise Conflict("email belongs to another user", field="email")
