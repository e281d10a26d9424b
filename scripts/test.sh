#!/usr/bin/env bash
# Install what is missing, and run every check. With --quick, leave out the tests that need root
# and those marked `slow`. Other arguments go to pytest.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."

quick="" arguments=()
for word; do
    if [[ $word == --quick ]]; then quick=1; else arguments+=("$word"); fi
done
if [[ $quick ]]; then
    selection=(--numprocesses "$(nproc)" --maxprocesses 8 -m "not namespaces and not slow")
elif ((EUID == 0)); then
    selection=(--numprocesses 4)
else
    echo "test: the tests build network namespaces: run this with sudo, or with --quick" >&2
    exit 1
fi

scripts/setup.sh --dev
unset PYTHONDONTWRITEBYTECODE # or each process of pytest would rewrite every assertion
export OPENBLAS_NUM_THREADS=1 # its threads spin as they wait, on cores that other tests need
trap 'jobs -pr | xargs -r kill; scripts/hand-over.sh' EXIT
shellcheck scripts/*.sh .ci/run
.venv/bin/ruff check .
.venv/bin/ruff format --check .
.venv/bin/lint-imports

# mypy's first run is long, so it goes beside the tests.
nice -n 19 .venv/bin/mypy > .venv/mypy.log 2>&1 &
status=0
.venv/bin/pytest "${selection[@]}" --dist loadgroup --no-loadscope-reorder "${arguments[@]}" ||
    status=$?
wait $! || { cat .venv/mypy.log; echo "test: mypy failed"; exit 1; } >&2
exit $status
