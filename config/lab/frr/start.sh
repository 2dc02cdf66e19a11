#!/bin/sh
# Starts one of the lab's routers from the file that has its host name.
set -eu

# The two ends of the multihop session each have a loopback address and a route to the other's.
if [ -n "${LOOPBACK:-}" ]; then
  ip address add "$LOOPBACK" dev lo
  # shellcheck disable=SC2086 # The route is several words.
  ip -6 route add $ROUTE
fi

# bgpd runs alone: zebra would need CAP_SYS_ADMIN, and the lab forwards no traffic.
exec /usr/lib/frr/bgpd -M bmp --no_zebra --skip_runas --vty_port 0 --log stdout --log-level errors \
  --config_file "/etc/lab/$(hostname).conf"
