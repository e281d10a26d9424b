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
        base: ["debian:bookworm-slim", "debian:trixie-slim"]
    steps:
      - uses: actions/checkout@v4
      # A container cannot load kernel modules, so its host does.
      - run: sudo modprobe -a veth nfnetlink_queue xt_NFQUEUE iptable_filter ip6table_filter sch_tbf
      - run: scripts/container.sh --base ${{ matrix.base }}
