"""Real files from other people, which live outside the repository."""

import json

import pytest

from tests.support.environment import ROOT

FOLDER = ROOT.parent / "shared" / "corpus"

needed = pytest.mark.skipif(not FOLDER.exists(), reason="the corpus of real files is not here")


def files(kind):
    """The manifest's entries of one kind, as pytest parameters."""
    if not FOLDER.exists():
        return [pytest.param(None, marks=needed)]
    manifest = json.loads((FOLDER / "manifest.json").read_bytes())
    found = [entry for entry in manifest["files"] if entry["kind"] == kind]
    return [pytest.param(entry, id=entry["file"].partition("/")[2]) for entry in found]


def read(entry):
    return (FOLDER / entry["file"]).read_bytes()
