import pytest

from infra import template


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The template that `make package` writes."""
    return template.build(tmp_path_factory.mktemp("code"))
