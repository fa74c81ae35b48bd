import functools
import json
import re
import subprocess
import sys
import zipfile
from urllib.parse import urljoin

import boto3
import pytest
import urllib3

from infra import package
from tests.release.lambdas import Lambdas
from tests.support import environment, feeds
from tests.support.client import Client
from tests.support.server import COMMAND, free_port
from tests.support.stack import Stack, provision

STORY = "The wonderful rocket lifted off this morning, and everybody who watched it was delighted."

IMPORT_EVERYTHING = """
import ast, importlib, pathlib, sys
sys.path.insert(0, ".")
for path in pathlib.Path("chalicelib").rglob("*.py"):
    importlib.import_module(".".join(path.with_suffix("").parts).removesuffix(".__init__"))
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            exec(ast.unparse(node), {})
"""


@pytest.fixture(scope="module")
def code(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("task")
    with zipfile.ZipFile(release / package.ZIP) as zipped:
        zipped.extractall(folder)
    return folder


@pytest.fixture(scope="module")
def moto_url():
    port = free_port()
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    with subprocess.Popen(command, env=environment.clean(), stderr=subprocess.DEVNULL) as server:
        try:
            url = f"http://127.0.0.1:{port}"
            patience = urllib3.Retry(600, backoff_factor=0.1, backoff_max=0.1)
            urllib3.request("GET", f"{url}/moto-api/", retries=patience)
            yield url
        finally:
            server.kill()


@pytest.fixture(scope="module")
def lambdas(release, code, moto_url):
    stack = Stack(json.loads((release / package.TEMPLATE).read_text()), "gleanery-dev")
    client = functools.partial(boto3.client, endpoint_url=moto_url)
    provision(stack, client)
    own = stack.variables() | environment.LOOPBACK | {"GLEANERY_MAIL_FROM": "news@gleanery.test"}
    # The command line finds a stage by its API function.
    role = client("iam").create_role(RoleName="api", AssumeRolePolicyDocument="{}")["Role"]["Arn"]
    client("lambda").create_function(
        FunctionName="gleanery-dev-api",
        Runtime="python3.13",
        Role=role,
        Code={"ZipFile": b"PK\x05\x06" + bytes(18)},
        Environment={"Variables": own},
    )
    variables = own | environment.FAKE_AWS | {"AWS_ENDPOINT_URL": moto_url}
    running = Lambdas(stack, code, variables, client("sqs"))
    yield running
    running.close()


@pytest.fixture(scope="module")
def site(lambdas, moto_url):
    made = subprocess.run(
        [*COMMAND, "org", "create", "Awesome Rocket", "--stage", "dev"],
        cwd=environment.ROOT,
        env=environment.clean() | {"AWS_ENDPOINT_URL": moto_url},
        stdout=subprocess.PIPE,
        check=True,
    )
    return Client(lambdas, **json.loads(made.stdout))


def test_the_package_has_bytecode_for_every_module_and_nothing_of_the_laptop(code):
    for source in code.rglob("*.py"):
        bytecode = source.parent / "__pycache__" / f"{source.stem}.cpython-313.pyc"
        # The flags of a hash that is never checked, so that file times do not matter.
        assert bytecode.read_bytes()[4:8] == b"\x01\0\0\0", source
    for name in (
        "chalicelib/local",
        "chalice/cli",
        "click",
        "ministack",
        "moto",
        "pytest",
        "tests",
    ):
        assert not (code / name).exists()


def test_every_import_in_the_app_is_met_by_the_package_even_the_lazy_ones(lambdas, code):
    subprocess.run(lambdas.python("-c", IMPORT_EVERYTHING), cwd=code, env={}, check=True)


def test_the_package_serves_a_topic_from_its_creation_to_its_results(lambdas, site, web):
    feed = web.serve(feeds.rss(feeds.entry("Lift-off", STORY, date=1)))
    token = site.topic(feed)
    assert site.titles(token) == ["Lift-off"]
    web.serve(feeds.rss(feeds.entry("Lift-off", STORY, date=1), feeds.entry("Orbit", date=2)), feed)
    assert [job["state"] for job in site.refresh(token)] == ["done"]
    lambdas.fire_schedules()
    lambdas.work()
    assert site.manage("GET", "jobs/reindex-routine").expect().json["state"] == "done"
    assert site.titles(token) == ["Orbit", "Lift-off"]
    assert site.titles(token, query="rockets") == ["Lift-off"]

    assert [line for line in lambdas.logged if line["level"] == "ERROR"] == []
    requests = [line for line in lambdas.logged if line["message"] == "request"]
    assert all(line["request_id"] and line["gateway_id"] for line in requests)
    assert {line["Stack"] for line in requests} == {"gleanery-dev"}


def test_the_package_has_its_pages_and_links_them_under_the_stage(lambdas, site):
    stylesheet = re.search(r'href="([^"]+\.css[^"]*)"', site.get("/").expect().text)[1]
    link = urljoin(lambdas.base_url, stylesheet)
    assert link.startswith(f"{lambdas.base_url}/")
    assert site.get(link).expect().headers["Content-Type"].startswith("text/css")
