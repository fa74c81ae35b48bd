import subprocess
import sys

import app
from tests.support import environment

SLOW = {"feedparser", "jinja2", "lxml", "PIL", "pycld2", "trafilatura", "vaderSentiment", "boto3"}


def imported_by(statement):
    code = f"import app, sys; {statement}; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=environment.ROOT,
        capture_output=True,
        text=True,
        check=True,
    )
    return set(done.stdout.split())


def test_a_shortcut_finds_the_route_that_the_whole_table_would():
    for endpoint in app.app.endpoints:
        path = endpoint.path.replace("{", "1").replace("}", "").replace("+", "")
        assert app.app.match(endpoint.method, path) == app.app.resolver.match(endpoint.method, path)


def test_a_topics_results_import_no_other_api():
    modules = imported_by("assert app.app.match('GET', '/v2/topics/x/results')")
    assert {name.split(".")[2] for name in modules if name.startswith("chalicelib.api.")} == {
        "backstitch"
    }


def test_no_view_imports_a_slow_library_before_it_is_called():
    assert imported_by("app.app.endpoints") & SLOW == set()
