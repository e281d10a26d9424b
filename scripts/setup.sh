#!/usr/bin/env bash
# Install what is missing: system packages, and the program at .venv/bin/pe. After an edit, it
# compiles only what has changed. It does nothing if all is up to date.
#   --dev           also what the tests need
#   --dependencies  only what the program depends on, for an image's layer
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."

extras="" purpose=build with_program=1
for word; do
    case $word in
        --dev) extras="[dev]" purpose="test" ;;
        --dependencies) with_program="" ;;
        *) echo "usage: $0 [--dev] [--dependencies]" >&2; exit 2 ;;
    esac
done

make_environment() {
    [[ $(cat .venv/home 2>/dev/null) != "$PWD" ]] || return 0
    for python in python3 python3.13 python3.12 python3.11 ""; do
        [[ $python ]] || { echo "setup: Python 3.11 or later is needed" >&2; exit 1; }
        "$python" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
    done
    "$python" -m venv .venv
    pwd > .venv/home
}

pip_install() {
    .venv/bin/python -m pip install --quiet --disable-pip-version-check --no-cache-dir \
        --no-compile "$@" >&2
}

# What pyproject.toml requires: to `build`, or to run with these extras.
requirements() {
    .venv/bin/python -I - "$1" <<'END'
import sys, tomllib

with open("pyproject.toml", "rb") as file:
    tables = tomllib.load(file)
project = tables["project"]
wanted = tables["build-system"]["requires"] if sys.argv[1] == "build" else project["dependencies"]
if sys.argv[1] == "[dev]":  # it includes every other extra
    wanted += sum(project["optional-dependencies"].values(), [])
print(*(line for line in wanted if not line.startswith(project["name"])), sep="\n")
END
}

# Under sudo `pe` writes no bytecode, so it is written here. The checkers' own can wait for its use.
write_bytecode() {
    .venv/bin/python -m compileall -qq -j 0 \
        -x '/(tests|Cython|debugpy|jedi|mypyc?|pip|setuptools|scapy/contrib)/' "$@" || true
}

install_dependencies() {
    pip_install --requirement <(requirements "$extras")
    write_bytecode .venv/lib
}

compile() { .venv/bin/python setup.py --quiet build_ext --inplace >&2; }

scripts/packages.sh $purpose
unset PYTHONDONTWRITEBYTECODE # or each build would read Cython from its source

# Both caches go by content. They spare the tests, and a return to another branch, the same work.
export PE_CYTHON_CACHE=$PWD/build/cython-cache CCACHE_DIR=$PWD/build/ccache CCACHE_NOHASHDIR=1
if [[ ! ${CC:-} ]] && command -v ccache >/dev/null; then export CC="ccache gcc"; fi

fingerprint=$({ pwd; cat pyproject.toml; [[ ! $with_program ]] || cat setup.py; } | sha256sum)
if [[ -x .venv/bin/pe && $(cat .venv/built 2>/dev/null) == "$fingerprint$extras"* ]]; then
    .venv/bin/python -I pe_router/compiled.py && exit 0
    trap 'scripts/hand-over.sh' EXIT
    echo "setup: compiling what has changed" >&2
    compile
    exit 0
fi

trap 'wait; scripts/hand-over.sh' EXIT
echo "setup: installing into $PWD/.venv, which takes a few minutes" >&2
make_environment
pip_install --requirement <(requirements build)
if [[ ! $with_program ]]; then
    install_dependencies
    exit 0
fi
rm -rf .venv/built build/cython build/in-place # they may be of other flags, or of another Python
install_dependencies & # it mostly waits for the network
compile
wait $!
pip_install --no-build-isolation --no-deps --editable .
write_bytecode pe_router pe_hosts pe_lab
echo "$fingerprint$extras" > .venv/built
