#!/bin/sh
# Starts one of the lab's routers from the file that has its host name.
set -eu

[ -z "${GREETING:-}" ] || echo "$GREETING"

for address in ${ADDRESSES:-}; do
  ip address add "$address" dev lo
done

# The two ends of the multihop session each have a route to the other's loopback.
# shellcheck disable=SC2086 # The route is several words.
[ -z "${ROUTE:-}" ] || ip -6 route add $ROUTE

# The lab forwards no traffic, so bgpd can run alone, which needs no privileges.
routing_table=--no_zebra
if [ -n "${ZEBRA:-}" ]; then
  /usr/lib/frr/zebra --daemon --user root --group root --vty_port 0
  routing_table=
fi

exec /usr/lib/frr/bgpd -M bmp $routing_table --skip_runas --vty_port 0 --log stdout --log-level errors \
  --config_file "/etc/lab/$(hostname).conf"
