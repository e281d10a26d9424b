# docker build -t packeteconomy .
# docker run --rm --privileged -v "$PWD/results:/results" packeteconomy run paper
#
# The host's kernel must have NFQUEUE: modprobe nfnetlink_queue xt_NFQUEUE
FROM debian:bookworm-slim
COPY . /opt/packeteconomy
RUN /opt/packeteconomy/scripts/setup.sh && rm -rf /var/lib/apt/lists/* /opt/packeteconomy/build
ENV PATH=/opt/packeteconomy/.venv/bin:$PATH
ENTRYPOINT ["pe"]
CMD ["doctor"]
