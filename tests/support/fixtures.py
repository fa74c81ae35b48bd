import itertools
import os
import shutil
import tempfile
import time
from pathlib import Path

import moto
import pytest
import time_machine

from chalicelib import settings
from chalicelib.accounts import keys
from tests.support.cloud import Cloud
from tests.support.server import Server
from tests.support.web import Web


@pytest.fixture(scope="session")
def _moto():
    # Each index commit syncs to disk, which on a memory file system is ten times quicker.
    memory = "/dev/shm" if Path("/dev/shm").is_dir() else None
    folder = os.environ["GLEANERY_INDEX_FOLDER"] = tempfile.mkdtemp(dir=memory)
    with moto.mock_aws() as mock:
        yield mock
    shutil.rmtree(folder, ignore_errors=True)


@pytest.fixture(autouse=True)
def _fresh_settings():
    settings.reload()


@pytest.fixture
def cloud(_moto, monkeypatch):
    """An empty installation on moto, whose clock the test can move."""
    _moto.reset()
    # At full cost, hashing passwords is a fifth of the suite's time. Started servers pay it.
    monkeypatch.setattr(keys, "PASSWORD_METHOD", "scrypt:256:8:1")
    settings.reload()
    with time_machine.travel(time.time(), tick=True) as clock:
        yield Cloud(clock, monkeypatch)


@pytest.fixture
def site(cloud):
    """The admin of the default organization."""
    return cloud.organization("Awesome Rocket")


@pytest.fixture
def outsider(site, cloud):
    """The admin of another organization."""
    return cloud.organization("Rival")


@pytest.fixture
def make_web():
    """Each web has a port of its own, and so counts as another host."""
    made = []
    yield lambda: made.append(Web()) or made[-1]
    for one in made:
        one.close()


@pytest.fixture
def web(make_web):
    return make_web()


@pytest.fixture
def make_server(tmp_path):
    """Takes flags for `serve`, and settings by their lower-case names. Call `start` on it."""
    made, numbers = [], itertools.count()

    def make(*flags, **values):
        made.append(Server(tmp_path / f"data-{next(numbers)}", *flags, **values))
        return made[-1]

    yield make
    for server in made:
        server.kill()
        if server.log.exists():
            print(server.log.read_text())
