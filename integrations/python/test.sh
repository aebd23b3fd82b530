#!/usr/bin/env bash
# Builds the wheel in the dev profile, installs it in a fresh virtual environment, and checks it.
# Arguments go to pytest. Cargo's usual target folder is reused, or CARGO_TARGET_DIR if set.
set -euo pipefail

if [[ -n ${CARGO_TARGET_DIR:-} && $CARGO_TARGET_DIR != /* ]]; then
    export CARGO_TARGET_DIR=$PWD/$CARGO_TARGET_DIR
fi
cd "$(dirname "$0")"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"${PYTHON:-python3}" -m venv "$scratch/venv"
export PATH=$scratch/venv/bin:$PATH PYTHONDONTWRITEBYTECODE=1 PIP_DISABLE_PIP_VERSION_CHECK=1

pip install --quiet 'maturin>=1.9.4,<2'
maturin build --profile dev --locked --out "$scratch/wheels"
wheels=("$scratch"/wheels/*.whl)
pip install --quiet "${wheels[0]}[test]"

ruff check --no-cache .
ruff format --no-cache --check .
mypy --strict --cache-dir "$scratch/mypy"
pytest -p no:cacheprovider "$@"
