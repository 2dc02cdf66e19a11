# The lab's routers and its controller: Debian 13 has FRR 10.3 and GoBGP 3.36.
ARG DEBIAN_IMAGE=debian:trixie-slim

FROM ${DEBIAN_IMAGE}
RUN apt-get update \
 && apt-get install -y --no-install-recommends frr gobgpd iproute2 \
 && rm -rf /var/lib/apt/lists/* \
 && usermod --append --groups frrvty root \
 && rm -rf /etc/frr \
 && install -D -m 644 /dev/null /etc/frr/vtysh.conf
