# yaml-language-server: $schema=../../eped.schema.json
# eped beside router C. The pinned labels are those of RFC 9087, section 3.

router:
  asn: 64496
  router-id: 192.0.2.3

speaker:
  # Short, so that the lab recovers while you watch.
  hold-time: 9s
  connect-retry: 1s

# The router says which sessions are up, with each one's router ID and local address.
bmp:
  listen: 127.0.0.1:11019
  routes: post-policy # and what each peer announces
  discover:
    - match: { prefixes: [203.0.113.0/24] } # finds D, which gets an automatic label

peers:
  - name: E
    address: 2001:db8:ce::e
    asn: 64501
    label: 1022
    sets: [as64501]

  - name: F
    address: 2001:db8:f::f
    asn: 64501
    label: 1052
    sets: [as64501]
    adjacencies:
      - { link-id: 1, address: "2001:db8:cf1::f", label: 1032 }
      - { link-id: 2, address: "2001:db8:cf2::f", label: 1042 }

peer-sets:
  - name: as64501
    label: 1060

steering:
  - name: video
    prefixes: [198.51.100.128/25]
    via: [E, F]

labeled-unicast:
  next-hop: [198.51.100.3] # C

consumers:
  - name: controller
    address: 198.51.100.10

  - name: ingress
    address: 198.51.100.2
    local-address: 198.51.100.4
    families: [ipv4-labeled-unicast]

# eped warns that this is not loopback. Docker publishes it on the host's loopback alone.
http:
  listen: 198.51.100.19:9179
  ui: true
