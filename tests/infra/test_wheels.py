import os
import zipfile

import pytest

from infra import Stop, interpreter, package, wheels


@pytest.fixture
def install(tmp_path):
    def one(name, version="1.0", tag="py3-none-any", requires=()):
        folder = tmp_path / f"{name}-{version}.dist-info"
        folder.mkdir()
        needs = "".join(f"Requires-Dist: {line}\n" for line in requires)
        (folder / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n{needs}")
        (folder / "WHEEL").write_text(f"Wheel-Version: 1.0\nTag: {tag}\n")

    return one


@pytest.mark.parametrize(
    "tag",
    [
        "cp313-cp313-linux_x86_64",
        "cp311-cp311-manylinux_2_28_x86_64",
        "cp313-cp313-manylinux_2_36_x86_64",
        "cp313-cp313-manylinux_2_28_aarch64",
        "cp313-cp313-macosx_14_0_arm64",
    ],
)
def test_a_wheel_built_for_another_machine_fails_the_build(install, tmp_path, tag):
    install("pillow", tag=tag)
    install("lxml", tag="cp39-abi3-manylinux2014_x86_64")
    with pytest.raises(Stop, match=f"^pillow was built for {tag}, not for Lambda$"):
        wheels.check(tmp_path, ["Pillow", "lxml"])


def test_missing_outdated_and_needless_requirements_are_all_named(install, tmp_path):
    optional = ["soup; extra == 'html'", "sphinx; extra == 'docs'", "tty; os_name == 'nt'"]
    install("parser", requires=["sgml>=2", *optional])
    install("sgml", "1.9")
    install("pytest")
    with pytest.raises(Stop) as stopped:
        wheels.check(tmp_path, ["parser[html]", "rensa"])
    assert stopped.value.message.splitlines() == [
        "pytest is in requirements.txt, but the app does not need it",
        "rensa is missing from requirements.txt",
        "sgml>=2 is missing from requirements.txt",
        "soup is missing from requirements.txt",
    ]


def test_a_package_past_lambdas_limit_fails_the_build(tmp_path):
    with (tmp_path / "model.bin").open("wb") as sparse:
        sparse.truncate(250 * 1024 * 1024 + 1)
    with pytest.raises(Stop, match="Lambda takes 262,144,000"):
        package.write_zip(tmp_path, tmp_path / "deployment.zip")


def test_the_zip_does_not_depend_on_file_times_or_the_umask(tmp_path):
    source = tmp_path / "code" / "app.py"
    source.parent.mkdir()
    source.write_text("app = None")
    package.write_zip(source.parent, tmp_path / "first.zip")
    source.chmod(0o600)
    os.utime(source, (10**9, 10**9))
    package.write_zip(source.parent, tmp_path / "second.zip")
    assert (tmp_path / "first.zip").read_bytes() == (tmp_path / "second.zip").read_bytes()
    with zipfile.ZipFile(tmp_path / "second.zip") as archive:
        assert archive.getinfo("app.py").external_attr >> 16 & 0o777 == 0o644


def test_without_lambdas_python_the_build_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("LAMBDA_PYTHON", str(tmp_path / "python"))
    with pytest.raises(Stop, match=r"needs Python 3\.13"):
        interpreter.find()
