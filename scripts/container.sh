#!/usr/bin/env bash
# Build the image and try it, then run scripts/test.sh in an image that also has the tools.
# Both run privileged, and with no network. Other arguments go to scripts/test.sh.
#   --base IMAGE    the Debian image to start from, such as debian:trixie-slim
#   PE_ENGINE       the engine's command; by default docker, or else podman
#   PE_BUILD_FLAGS  more words for its `build`
#   PE_RUN_FLAGS    more words for its `run`
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."

fail() { echo "container: $*" >&2; exit 1; }

base=debian:bookworm-slim arguments=()
while (($#)); do
    case $1 in
        --base) base=${2:-}; shift ;;
        --base=*) base=${1#*=} ;;
        *) arguments+=("$1") ;;
    esac
    [[ $base ]] || fail "--base needs an image, such as debian:trixie-slim"
    shift
done
read -ra engine <<<"${PE_ENGINE:-$(command -v docker || command -v podman)}"
read -ra build_flags <<<"${PE_BUILD_FLAGS:-}"
read -ra run_flags <<<"${PE_RUN_FLAGS:-}"
((${#engine[@]})) || fail "Docker or Podman is needed: apt-get install podman"

build() { "${engine[@]}" build "${build_flags[@]}" --build-arg "BASE=$base" "$@" .; }
run() { "${engine[@]}" run --rm --init --privileged --network none "${run_flags[@]}" "$@"; }

tag=${base//[^A-Za-z0-9_.]/-}
build --tag "packeteconomy:$tag"
run "packeteconomy:$tag" doctor
run "packeteconomy:$tag" run paper --set duration=1s --set warmup=0s
build --tag "packeteconomy-test:$tag" --target test
run --env CI --env PE_EXAMPLES "packeteconomy-test:$tag" "${arguments[@]}"
