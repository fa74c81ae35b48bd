"""
Apps, their tokens, and users' authorisations. A token is signed and not stored; it names the
app's secret or the user's grant, and stops working when that does.
"""

import hmac
import secrets as random_secrets
from typing import NamedTuple

from msgspec.structs import replace

from chalicelib import fields
from chalicelib.accounts import keys
from chalicelib.accounts.models import USERS, Role, User
from chalicelib.errors import Invalid, NotFound, Unauthorized
from chalicelib.store import pointers, secrets
from chalicelib.store.transactions import Transaction, write
from chalicelib.streams import limits
from chalicelib.streams.models import APPS, GRANTS, App, Grant

_PURPOSE = "app-token"


class WithSecret(NamedTuple):
    app: App
    secret: str


class Bearer(NamedTuple):
    app: App
    user: User | None
    """None for the app's own token."""


def create(owner: User, name: str, link: str | None = None) -> WithSecret:
    name, link = fields.line(name, "name"), link and fields.url(link, "link")
    secret, limit = keys.new_key(), limits.current().max_user_apps

    def add(tx: Transaction) -> App:
        if sum(app.owner_id == owner.id for app in APPS.all(tx.org)) >= limit:
            raise Invalid(f"A user can have at most {limit:,} apps")
        app_id, client_id = tx.next_id(APPS), keys.new_key()
        pointers.claim(tx, f"app:{client_id}", app_id)
        hashed = keys.hash_key(secret)
        return tx.add(APPS, App(tx.org, app_id, owner.id, name, client_id, hashed, tx.now, link))

    return WithSecret(write(owner.org, add), secret)


def rotate_secret(app: App) -> WithSecret:
    """The app's own tokens stop working; its users' go on."""
    hashed = keys.hash_key(secret := keys.new_key())
    new = write(app.org, lambda tx: tx.put(APPS, replace(get(app.org, app.id), secret_hash=hashed)))
    return WithSecret(new, secret)


def remove(tx: Transaction, app: App) -> None:
    tx.delete(APPS, app.id)
    pointers.release(tx, f"app:{app.client_id}")


def get(org: int, app_id: int) -> App:
    if app := APPS.get(org, app_id):
        return app
    raise NotFound("No such app")


def managed_by(user: User, app_id: int) -> App:
    app = get(user.org, app_id)
    if app.owner_id != user.id and user.role is not Role.ADMIN:
        raise NotFound("No such app of yours")
    return app


def working(org: int, app_id: int) -> App | None:
    """An app reads what its owner may, so it works only while its owner is active."""
    app = APPS.get(org, app_id)
    owner = app and USERS.get(org, app.owner_id)
    return app if owner and owner.active else None


def by_credentials(client_id: str, secret: str) -> App:
    app = pointers.follow(f"app:{client_id}", working)
    if app is None or not hmac.compare_digest(app.secret_hash, keys.hash_key(secret)):
        raise Unauthorized("The client_id or the client_secret is wrong")
    return app


def app_token(app: App) -> str:
    return secrets.sign(_PURPOSE, [app.org, app.id, None, _secret_mark(app)])


def authorize(user: User, app: App) -> str:
    """Returns a token with which the app acts as the user."""

    def grant(tx: Transaction) -> Grant:
        held = GRANTS.get(tx.org, (get(tx.org, app.id).id, user.id))
        return held or tx.add(GRANTS, Grant(tx.org, app.id, user.id, random_secrets.token_hex(8)))

    return secrets.sign(_PURPOSE, [app.org, app.id, user.id, write(user.org, grant).nonce])


def revoke(user: User, app: App) -> None:
    write(user.org, lambda tx: tx.delete(GRANTS, (app.id, user.id)))


def authorized_user_ids(org: int, app_id: int | None) -> list[int]:
    """What `$authorized_userids` stands for: nobody, without an app."""
    if app_id is None or not APPS.get(org, app_id):
        return []
    users = USERS.get_many(org, (grant.user_id for grant in GRANTS.group(org, app_id)))
    return [user.id for user in users if user.active]


def check_reference(org: int, app_id: int) -> None:
    if not 0 < app_id <= APPS.last_id(org) or not APPS.get(org, app_id):
        raise Invalid("app_id names no app", field="app_id")


def by_token(token: str) -> Bearer | None:
    if (signed := secrets.verify(_PURPOSE, token)) is None:
        return None
    org, app_id, user_id, mark = signed
    if (app := working(org, app_id)) is None:
        return None
    if user_id is None:
        return Bearer(app, None) if mark == _secret_mark(app) else None
    grant, user = GRANTS.get(org, (app_id, user_id)), USERS.get(org, user_id)
    return Bearer(app, user) if grant and grant.nonce == mark and user and user.active else None


def _secret_mark(app: App) -> str:
    return keys.hash_key(app.secret_hash)[:16]
