"""What any release has stored opens, whole, in this one. Mend a failure with an upgrade."""

import shutil

import msgspec
import pytest

from chalicelib import __version__
from chalicelib.local.backup import archive, restoring
from chalicelib.store import table
from tests.stored import everything, releases

each_release = pytest.mark.parametrize("release", releases.FOLDERS, ids=lambda folder: folder.name)


def as_far_as(value, recorded):
    """`value` without the fields that have been added since `recorded`."""
    if isinstance(value, dict) and isinstance(recorded, dict):
        return {name: as_far_as(value[name], recorded[name]) for name in recorded if name in value}
    if isinstance(value, list) and isinstance(recorded, list) and len(value) == len(recorded):
        return list(map(as_far_as, value, recorded))
    return value


def assert_same_replies(site, release):
    recorded = releases.expected(release)["replies"]
    assert as_far_as(everything.read(site, recorded), recorded) == recorded
    password = releases.expected(release)["password"]
    form = {"grant_type": "password", "username": "admin", "password": password}
    site.post("/oauth/token", form=form).expect()


def test_this_release_has_its_stored_data():
    assert __version__ in [folder.name for folder in releases.FOLDERS], "run `make stored-data`"


@each_release
def test_its_table_and_bucket_give_the_same_replies(cloud, release, tmp_path):
    releases.load(cloud, release, tmp_path)
    assert_same_replies(releases.admin(cloud, release), release)


@each_release
def test_every_row_is_read_whole_and_found_at_its_address(cloud, release, tmp_path):
    releases.load(cloud, release, tmp_path)
    rows = list(table.Row.scan())
    assert (
        {row.json is None for row in rows} == {row.spill is None for row in rows} == {True, False}
    )
    kinds = archive.collections()
    for row in rows:
        kind = kinds[row.pk.split("/")[1]]
        record = kind.from_row(row)
        assert kind.address(record.org, kind.key(record)) == row.address
        if row.format == kind.format:
            # A field that has been renamed or removed would be dropped without a word.
            stored = msgspec.json.decode(row.payload())
            assert as_far_as(msgspec.json.decode(msgspec.json.encode(record)), stored) == stored


@each_release
def test_its_backup_restores_and_gives_the_same_replies(cloud, release):
    site = releases.admin(cloud, release)
    restoring.restore(release / "backup.zip")
    assert_same_replies(site, release)


@each_release
def test_its_laptop_folder_opens(make_server, release, tmp_path):
    laptop = make_server()
    shutil.unpack_archive(release / "data.zip", laptop.folder)
    done = laptop.command("backup", str(tmp_path / "again.zip"))
    assert done.returncode == 0, done.stderr

    def items(file):
        return [bytes(line.record) for line in archive.lines(file) if line.kind == "item"]

    assert items(tmp_path / "again.zip") == items(release / "backup.zip") != []
