#!/usr/bin/env bash
# Install what is missing, and run every check. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
((EUID == 0)) || { echo "test: the tests build network namespaces: run this with sudo" >&2; exit 1; }
scripts/setup.sh --dev
trap 'scripts/hand-over.sh' EXIT
shellcheck scripts/*.sh .ci/run
.venv/bin/ruff check .
.venv/bin/ruff format --check .
.venv/bin/mypy
.venv/bin/lint-imports
.venv/bin/pytest --numprocesses 4 --dist loadgroup --no-loadscope-reorder "$@"
