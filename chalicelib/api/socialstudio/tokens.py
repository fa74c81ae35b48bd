"""OAuth tokens. They are signed and not stored; a new password or a suspension ends them."""

from datetime import timedelta
from typing import NamedTuple

from chalicelib.accounts import signin
from chalicelib.accounts.models import User
from chalicelib.errors import Unauthorized
from chalicelib.store import secrets


class Kind(NamedTuple):
    name: str
    lifetime: timedelta

    def issue(self, user: User) -> str:
        return secrets.sign(f"oauth-{self.name}", [user.org, user.id, signin.stamp(user)])

    def user(self, token: str) -> User:
        claim = secrets.verify(f"oauth-{self.name}", token, self.lifetime)
        if user := claim and signin.resume(*claim):
            return user
        raise Unauthorized(f"The {self.name} token is not valid, or has expired")


ACCESS = Kind("access", timedelta(hours=1))
REFRESH = Kind("refresh", timedelta(days=30))
