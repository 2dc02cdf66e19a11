#!/usr/bin/env bash
# Builds the packet lab, starts its routers, and then becomes the given command on the ingress router.
#
# lab-packets.js runs it in network, mount and process namespaces of its own. So it sees none of the
# machine's interfaces, and all that it starts ends with that command.
set -euo pipefail
[[ $$ == 1 ]] || { echo 'use `npm run lab:packets`' >&2 && exit 2; }

checkout=$(realpath "$(dirname "$0")/../..")
tree=$EPED_TOOLS/debian-13
lab=/run/lab

# FRR and GoBGP run inside the tree that install-tools.sh made, and share /run with us.
mount -t tmpfs tmpfs /run
for folder in dev proc run; do mount --rbind "/$folder" "$tree/$folder"; done
for folder in var/lib/frr var/tmp; do mount -t tmpfs tmpfs "$tree/$folder"; done
umask 022
install -D -m 644 -t $lab "$checkout"/config/lab/packets/*
install -d -m 777 /run/frr

# The static routes here and below stand in for an IGP.
ip -batch - <<'END'
netns add egress
netns add reflector
netns add transit-a
netns add transit-b
netns add transit-c
link add egress type veth peer ingress netns egress
link set lo up
link set egress up
address add 192.0.2.1/32 dev lo
address add 2001:db8::1/128 dev lo
address add 192.0.2.129/30 dev egress
address add 2001:db8:0:1::1/64 dev egress nodad
route add 192.0.2.0/28 via 192.0.2.130
route add 2001:db8::3/128 via 2001:db8:0:1::2
route add 203.0.113.0/24 via 192.0.2.130
route add 2001:db8:e::/48 via 2001:db8:0:1::2
END

# zebra looks for MPLS only when it starts.
sysctl -q net.mpls.platform_labels=200000
ip netns exec egress sysctl -q net.mpls.platform_labels=200000 \
  net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1

# 192.0.2.3 is the router's loopback, and 192.0.2.4 is eped's.
ip -n egress -batch - <<'END'
link add reflector type veth peer egress netns reflector
link add transit-a type veth peer egress netns transit-a
link add transit-b type veth peer egress netns transit-b
link add transit-c type veth peer egress netns transit-c
link set lo up
link set ingress up
link set reflector up
link set transit-a up
link set transit-b up
link set transit-c up
address add 192.0.2.3/32 dev lo
address add 192.0.2.4/32 dev lo
address add 2001:db8::3/128 dev lo
address add 192.0.2.130/30 dev ingress
address add 2001:db8:0:1::2/64 dev ingress nodad
address add 192.0.2.10/30 dev reflector
address add 203.0.113.1/30 dev transit-a
address add 203.0.113.5/30 dev transit-b
address add 203.0.113.9/30 dev transit-c
address add 2001:db8:e:a::1/64 dev transit-a nodad
address add 2001:db8:e:b::1/64 dev transit-b nodad
address add 2001:db8:e:c::1/64 dev transit-c nodad
route add 192.0.2.1/32 via 192.0.2.129
route add 2001:db8::1/128 via 2001:db8:0:1::1
END

ip -n reflector -batch - <<'END'
link set lo up
link set egress up
address add 192.0.2.9/30 dev egress
route add 192.0.2.0/29 via 192.0.2.10
END

# start ROUTER NAME COMMAND...
start() {
  nsenter --net="/run/netns/$1" "${@:3}" &>"$lab/$1.$2.log" &
  echo $! >"$lab/$1.$2.pid"
}

# frr ROUTER DAEMON OPTION...
frr() {
  start "$1" "$2" chroot "$tree" "/usr/lib/frr/$2" --pathspace "$1" --vty_port 0 "${@:3}"
}

bgpd() {
  frr "$1" bgpd --config_file "$lab/$1.conf" --log stdout --log-level errors "${@:2}"
}

# transit LETTER IPV4-ADDRESS. Each takes the two prefixes for its own, so that it counts what
# arrives for them. It has no MPLS, so a packet that still had a label would not be counted.
transit() {
  ip netns exec "transit-$1" sysctl -q net.ipv6.conf.all.keep_addr_on_down=1 \
    net.ipv4.conf.{all,egress}.rp_filter=0
  ip -n "transit-$1" -batch - <<END
link set lo up
link set egress up
address add $2/30 dev egress
address add 2001:db8:e:$1::2/64 dev egress nodad
route add local 198.51.100.0/24 dev lo
route add local 2001:db8:abcd::/48 dev lo
END
  bgpd "transit-$1" --no_zebra
}

ip netns attach ingress $$
for router in ingress egress; do frr $router zebra; done
transit a 203.0.113.2
transit b 203.0.113.6
transit c 203.0.113.10
start reflector gobgpd chroot "$tree" gobgpd -f $lab/reflector.toml --pprof-disable --log-plain \
  --api-hosts 127.0.0.1:50051 --metrics-path=
start egress eped node "$checkout/dist/main.js" run -c $lab/eped.yaml --state-dir $lab/state

# A bgpd that finds no zebra waits many seconds before it looks again.
for router in ingress egress; do
  until [[ -S /run/frr/$router/zserv.api ]]; do
    kill -0 "$(<"$lab/$router.zebra.pid")"
    sleep 0.2
  done
done
bgpd ingress
bgpd egress -M bmp

exec "$@"
