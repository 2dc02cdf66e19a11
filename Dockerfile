ARG NODE_IMAGE=node:24-trixie-slim

FROM ${NODE_IMAGE} AS build
WORKDIR /opt/eped
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
# The modes are set here because COPY --chmod needs BuildKit, and a checkout's depend on its umask.
RUN node scripts/prepare.js --force \
 && npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
 && find dist -mindepth 1 -maxdepth 1 -type d ! -name bundle ! -name ui -exec rm -r {} + \
 && chmod 644 package.json LICENSE \
 && chmod 755 scripts/docker-entrypoint.sh

FROM ${NODE_IMAGE}
LABEL org.opencontainers.image.title="eped" \
      org.opencontainers.image.description="BGP Egress Peer Engineering (RFC 9086) for any router" \
      org.opencontainers.image.licenses="Apache-2.0"

# The entrypoint runs on copies of sh and setpriv that may hold two capabilities, if the container
# has them. They are permitted and not effective (=p), so the copies still run when it has none.
RUN apt-get update \
 && apt-get install -y --no-install-recommends iproute2 libcap2-bin \
 && rm -rf /var/lib/apt/lists/* \
 && for program in sh setpriv; do \
      install -D "/usr/bin/$program" "/usr/local/libexec/eped/$program" \
      && setcap cap_net_bind_service,cap_net_admin=p "/usr/local/libexec/eped/$program" || exit; \
    done \
 && groupadd --gid 9086 eped \
 && useradd --uid 9086 --gid eped --home-dir /var/lib/eped --no-log-init --shell /usr/sbin/nologin eped \
 && install -d -o eped -g eped -m 750 /var/lib/eped \
 && install -d /etc/eped \
 && ln -s /opt/eped/dist/main.js /usr/local/bin/eped

COPY --from=build /opt/eped/node_modules /opt/eped/node_modules
COPY --from=build /opt/eped/dist /opt/eped/dist
COPY --from=build /opt/eped/package.json /opt/eped/LICENSE /opt/eped/
COPY --from=build /opt/eped/scripts/docker-entrypoint.sh /usr/local/bin/eped-entrypoint

ENV EPED_CONFIG=/etc/eped/eped.yaml \
    EPED_STATE_DIR=/var/lib/eped \
    NODE_ENV=production
# By number, so that Kubernetes can tell that it is not root.
USER 9086:9086
VOLUME /var/lib/eped

# Healthy means that the daemon answers. A controller that is down is no reason to restart it.
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["eped", "show", "status"]

# Without a named stop signal, Docker takes `kill -s HUP` for a stop and ends `--restart always`.
STOPSIGNAL SIGTERM
ENTRYPOINT ["eped-entrypoint"]
CMD ["run"]
