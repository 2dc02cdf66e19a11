#!/usr/local/libexec/eped/sh
# shellcheck shell=sh
# The image's entrypoint: becomes eped, with the network capabilities that the container was given.
#
# Docker's --cap-add only raises the limit for a user other than root. Made ambient, a capability
# reaches eped. With --cap-drop ALL there is none, and nothing changes.
# Under no-new-privileges a capability once lost stays lost, so the shell too is a copy that keeps it.
set -eu

setpriv=/usr/local/libexec/eped/setpriv
granted=
for capability in net_bind_service net_admin; do
  if $setpriv --inh-caps "+$capability" true 2>/dev/null; then
    granted=${granted:+$granted,}+$capability
  fi
done

[ -n "$granted" ] || exec eped "$@"
exec $setpriv --inh-caps "$granted" --ambient-caps "$granted" eped "$@"
