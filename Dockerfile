# docker build -t cairn .
# docs/containers.md says how to run it.
ARG BASE=debian:12-slim

FROM $BASE AS build
WORKDIR /src
COPY tools/common.sh tools/packages.txt tools/
RUN bash -c 'source tools/common.sh && install_packages build'
COPY . .
# The package works out which libraries this release of Debian needs at run time.
RUN cmake -B build -G Ninja -DCPACK_DEBIAN_PACKAGE_DEPENDS=ca-certificates \
    && cmake --build build --target package \
    && dpkg-deb --extract build/cairn_*.deb /package \
    && dpkg-deb --field build/cairn_*.deb Depends >/depends

FROM $BASE
COPY --from=build /depends /tmp/
RUN apt-get update \
    && apt-get satisfy -y --no-install-recommends "$(cat /tmp/depends)" \
    && rm -rf /tmp/depends /var/lib/apt/lists/* /var/cache/apt/* \
    && useradd --system --uid 999 --home-dir /var/lib/cairn cairn \
    && install -d -o cairn -g root -m 770 /var/lib/cairn
COPY --from=build /package/usr/bin/ /usr/bin/
COPY --from=build /package/usr/share/cairn/ /usr/share/cairn/
COPY --from=build /package/usr/share/doc/cairn/copyright /usr/share/doc/cairn/
COPY tools/packaging/container-entrypoint.sh /usr/bin/cairn-entrypoint

ENV CAIRN__STORE__PATH=/var/lib/cairn/store \
    CAIRN__HTTP__LISTEN=0.0.0.0:8080 \
    CAIRN__HTTP__TOKEN_FILE=/var/lib/cairn/token \
    CAIRN_SERVER=127.0.0.1:8080 \
    CAIRN_TOKEN_FILE=/var/lib/cairn/token
# A number, so that Kubernetes can tell that it is not root.
USER 999
VOLUME /var/lib/cairn
EXPOSE 8080
HEALTHCHECK --interval=10s --start-period=10m CMD ["cairn-entrypoint", "health"]
ENTRYPOINT ["cairn-entrypoint"]
CMD ["cairnd"]
