import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def release():
    """What `infra/try-release.sh` has built and installed."""
    if "RELEASE_FOLDER" not in os.environ:
        pytest.skip("needs the built release: run `make test-release`")
    return Path(os.environ["RELEASE_FOLDER"])
