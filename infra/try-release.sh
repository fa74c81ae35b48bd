#!/usr/bin/env bash
# Installs the wheel and the last commit outside the checkout, and runs tests/release on them and
# on the Lambda package. The installing is done here because no test may reach a registry.
set -euo pipefail
cd "$(dirname "$0")/.."

RELEASE_FOLDER=$(mktemp -d)
export RELEASE_FOLDER
trap 'rm -rf "$RELEASE_FOLDER"' EXIT

install() {
  .venv/bin/uv venv --quiet --python .venv/bin/python "$RELEASE_FOLDER/$1"
  .venv/bin/uv pip install --quiet --python "$RELEASE_FOLDER/$1" \
    --constraints requirements-dev.txt "gleanery[local] @ $2"
}

.venv/bin/uv build --quiet --out-dir "$RELEASE_FOLDER"
install wheel "$(echo "$RELEASE_FOLDER"/*.whl)"
install git "git+file://$PWD@$(git rev-parse HEAD)"
cp build/package/* "$RELEASE_FOLDER"
.venv/bin/pytest -q tests/release "$@"
