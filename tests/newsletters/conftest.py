import pytest

from tests.support.newsletters import Desk


@pytest.fixture
def desk(site, cloud):
    # One send at a time, so that a test can say what has gone when it steps in.
    cloud.configure(mail_connections=1)
    return Desk(site)


@pytest.fixture
def weekly(desk):
    """The id of a public list."""
    return desk.add_list()
