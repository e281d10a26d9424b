name: test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13"]
    steps:
      - uses: actions/checkout@v4
      # A container cannot load kernel modules, so its host does.
      - run: sudo modprobe -a veth nfnetlink_queue xt_NFQUEUE iptable_filter ip6table_filter sch_tbf
      - run: >
          docker run --rm --privileged --init --env CI --volume "$PWD:/src" --workdir /src
          python:${{ matrix.python }}-bookworm .ci/run
