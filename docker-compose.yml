# The reference topology of RFC 9087, section 1.1. docs/lab.md walks through it.
name: eped-lab

x-node: &node
  build:
    context: config/lab
    args: [DEBIAN_IMAGE]
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]

x-frr: &frr
  <<: *node
  command: [sh, /etc/lab/start.sh]
  volumes: [./config/lab/frr:/etc/lab:ro]
  tmpfs: [/run/frr, /var/lib/frr, /var/tmp]

services:
  # C, the egress router, in AS 64496.
  router:
    <<: *frr
    hostname: router
    cap_add: [NET_ADMIN]
    environment:
      # The second is eped's, since the ingress needs one neighbour address for each of the two.
      ADDRESSES: 2001:db8:c::c 198.51.100.4
      GREETING: eped's page is at http://127.0.0.1:${EPED_LAB_PORT:-9179}/
      ROUTE: 2001:db8:f::f nexthop via 2001:db8:cf1::f nexthop via 2001:db8:cf2::f
    # eped shares this network namespace, so its port is published here. The page has no login.
    ports: ['127.0.0.1:${EPED_LAB_PORT:-9179}:9179']
    networks:
      page: { ipv4_address: 198.51.100.19 }
      core: { ipv4_address: 198.51.100.3 }
      c-d: { ipv4_address: 203.0.113.3 }
      c-e: { ipv6_address: 2001:db8:ce::c }
      c-f1: { ipv6_address: 2001:db8:cf1::c }
      c-f2: { ipv6_address: 2001:db8:cf2::c }

  eped:
    build:
      context: .
      args: [NODE_IMAGE]
    network_mode: service:router
    depends_on:
      # A router that restarts gets a new network namespace, which eped must join.
      router: { condition: service_started, restart: true }
    read_only: true
    cap_drop: [ALL]
    security_opt: [no-new-privileges:true]
    volumes:
      # The folder and not the file, since an editor that saves by renaming would leave the old one.
      - ./config/lab/eped:/etc/eped:ro
      - state:/var/lib/eped

  # A, the ingress router. It alone runs zebra, FRR's routing table, which will not start without
  # these capabilities.
  ingress:
    <<: *frr
    hostname: ingress
    cap_add: [NET_ADMIN, NET_RAW, SYS_ADMIN, SETGID]
    environment:
      ZEBRA: 'yes'
    networks:
      core: { ipv4_address: 198.51.100.2 }

  # X, the controller.
  controller:
    <<: *node
    hostname: controller
    command: gobgpd -f /etc/gobgpd.toml --api-hosts 127.0.0.1:50051 --pprof-disable --log-plain
    volumes: [./config/lab/gobgpd.toml:/etc/gobgpd.toml:ro]
    healthcheck: { test: [CMD, gobgp, global], interval: 3s, start_period: 30s }
    networks:
      core: { ipv4_address: 198.51.100.10 }

  # D, in AS 64500, over IPv4.
  peer-d:
    <<: *frr
    hostname: peer-d
    networks:
      c-d: { ipv4_address: 203.0.113.4 }

  # E, in AS 64501, over IPv6.
  peer-e:
    <<: *frr
    hostname: peer-e
    networks:
      c-e: { ipv6_address: 2001:db8:ce::e }

  # F, in AS 64501, between loopbacks over two links.
  peer-f:
    <<: *frr
    hostname: peer-f
    cap_add: [NET_ADMIN]
    environment:
      ADDRESSES: 2001:db8:f::f
      ROUTE: 2001:db8:c::c nexthop via 2001:db8:cf1::c nexthop via 2001:db8:cf2::c
    networks:
      c-f1: { ipv6_address: 2001:db8:cf1::f }
      c-f2: { ipv6_address: 2001:db8:cf2::f }

# Docker gives every network an IPv4 subnet. Naming one keeps it off your own address space.
networks:
  # Docker publishes no port from an internal network. Without masquerading, this one leads no further.
  page:
    driver_opts: { com.docker.network.bridge.enable_ip_masquerade: 'false' }
    ipam: { config: [subnet: 198.51.100.16/28] }
  core:
    internal: true
    ipam: { config: [subnet: 198.51.100.0/28] }
  c-d:
    internal: true
    ipam: { config: [subnet: 203.0.113.0/28] }
  c-e:
    internal: true
    enable_ipv6: true
    ipam: { config: [subnet: 203.0.113.16/28, subnet: 2001:db8:ce::/64] }
  c-f1:
    internal: true
    enable_ipv6: true
    ipam: { config: [subnet: 203.0.113.32/28, subnet: 2001:db8:cf1::/64] }
  c-f2:
    internal: true
    enable_ipv6: true
    ipam: { config: [subnet: 203.0.113.48/28, subnet: 2001:db8:cf2::/64] }

volumes:
  state:
