#!/usr/bin/env bash
# Measure the branch coverage of the compiled core, with a tracing build in build/coverage.
# Arguments go to pytest, in place of the quick tests. Run `scripts/setup.sh --dev` first.
# Traced code is many times slower. A compiled `class` or `def` line may be listed as missed.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
python=$PWD/.venv/bin/python
mkdir -p build/coverage
rm -rf build/coverage/{pe_*,tests}
tar -c --exclude '*.so' --exclude __pycache__ pe_* tests topologies docs README.md pyproject.toml \
    setup.py | tar -x -C build/coverage
cd build/coverage
PE_TRACE=1 CFLAGS=-O0 "$python" setup.py --quiet build_ext --inplace

# Cython's plug-in reads a module that has its C beside it, and knows lines but not branches.
# So it gets only the .pyx files, and coverage reads the .py files as Python.
find pe_* -name '*.pyx' | while read -r file; do
    cp "build/cython/${file%.pyx}.c" "${file%.pyx}.c"
done
cat > .coveragerc <<END
[run]
branch = true
core = ctrace
plugins = Cython.Coverage
include = $PWD/pe_*/*
omit = *.pxd
[report]
include =
    pe_router/base/*
    pe_router/economy/*
    pe_router/link/*
    pe_router/meters/*
    pe_router/queues/*
    pe_router/wire/*
    pe_hosts/flows/*
    pe_lab/engines/simulator/engine.py
show_missing = true
skip_covered = true
END
(($#)) || set -- tests/router tests/hosts tests/truths/test_by_hand.py \
    --ignore tests/router/test_sanitized.py
export PYTHONPATH=$PWD PE_EXAMPLES=${PE_EXAMPLES:-20}
status=0
"$python" -m coverage run -m pytest --quiet --timeout 0 "$@" || status=$?
"$python" -m coverage report
exit $status
