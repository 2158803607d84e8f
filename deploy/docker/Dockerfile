# Two images, built from the top of the checkout:
#   docker build -f deploy/docker/Dockerfile -t lisfind .
#   docker build -f deploy/docker/Dockerfile -t lisfind-unbound --target unbound .
ARG BASE=docker.io/library/debian:12-slim

FROM $BASE AS build
WORKDIR /src
# First, so that a change to the code does not install the compiler again.
COPY deploy/install-packages deploy/
COPY deploy/packages deploy/packages
RUN deploy/install-packages deploy/packages/*.txt dpkg-dev
COPY CMakeLists.txt LICENSE README.md ./
COPY deploy deploy
COPY docs docs
COPY lib lib
COPY server server
RUN deploy/build-deb

FROM $BASE AS unbound
RUN apt-get update && apt-get install -y --no-install-recommends unbound dns-root-data \
    && rm -rf /var/lib/apt/lists/*
COPY deploy/unbound /etc/lisfind/unbound
WORKDIR /etc/lisfind/unbound
USER 7216:7216
ENTRYPOINT ["/usr/sbin/unbound", "-d", "-c", "/etc/lisfind/unbound/container.conf"]

FROM $BASE AS lisfind
# The package names the libraries that the program needs.
COPY --from=build /src/build/*.deb /tmp/
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates /tmp/*.deb \
    && rm -rf /var/lib/apt/lists/* /tmp/*.deb \
    && install -d -o 7216 -g 7216 -m 700 /var/cache/lisfind
USER 7216:7216
# It refuses to start until you say who may call: --token-file, --allow-client or --allow-anyone.
ENV LISFIND_LISTEN=0.0.0.0:7216
EXPOSE 7216
ENTRYPOINT ["/usr/bin/lisfind"]
CMD ["serve"]
