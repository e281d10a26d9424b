# docker build -t packeteconomy .
# docker run --rm --privileged -v "$PWD/results:/results" packeteconomy run paper
#
# The host's kernel must have NFQUEUE: modprobe nfnetlink_queue xt_NFQUEUE
# scripts/container.sh builds this, and runs the tests in the stage `test`.
# Our source comes last in each stage, so that an edit installs no package again.
ARG BASE=debian:bookworm-slim

FROM $BASE AS system
COPY scripts/packages.sh /opt/packeteconomy/scripts/
RUN /opt/packeteconomy/scripts/packages.sh run && rm -rf /var/lib/apt/lists/*

FROM system AS tools
WORKDIR /opt/packeteconomy
RUN scripts/packages.sh build && apt-get install -y -qq --no-install-recommends ccache

FROM tools AS build
COPY scripts/setup.sh scripts/hand-over.sh scripts/
COPY pyproject.toml ./
RUN scripts/setup.sh --dependencies
COPY setup.py README.md ./
COPY topologies topologies
COPY pe_router pe_router
COPY pe_hosts pe_hosts
COPY pe_lab pe_lab
RUN scripts/setup.sh && .venv/bin/pip uninstall --quiet --yes Cython && mv build /opt/build

FROM tools AS test
RUN scripts/packages.sh test
COPY scripts/setup.sh scripts/hand-over.sh scripts/
COPY pyproject.toml ./
RUN scripts/setup.sh --dev --dependencies
# With these caches, nothing is compiled twice.
COPY --from=build /opt/build build
COPY . .
RUN scripts/setup.sh --dev
ENTRYPOINT ["scripts/test.sh"]

FROM system
COPY --from=build /opt/packeteconomy /opt/packeteconomy
ENV PATH=/opt/packeteconomy/.venv/bin:$PATH
ENTRYPOINT ["pe"]
CMD ["doctor"]
