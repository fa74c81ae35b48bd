import pytest

from tests.support.browser import browser, tab
from tests.support.dashboard import Visitor
from tests.support.furnished import feeds

__all__ = ["browser", "tab"]


@pytest.fixture
def admin(site):
    return Visitor(site).resume()


@pytest.fixture
def join(site):
    """Adds a user, and signs them in."""

    def add(username, role="member", **details):
        return Visitor(site.add_user(username, role, **details)).resume()

    return add


@pytest.fixture
def token(site, web):
    """Of topic 1, which has three stories in four items."""
    return site.topic(*feeds(web), name="Energy")
