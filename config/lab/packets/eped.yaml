# yaml-language-server: $schema=../../eped.schema.json
# eped on the egress router, as the packet lab starts it. The lab adds the rules by reloading.

router:
  asn: 64496
  router-id: 192.0.2.3

speaker:
  connect-retry: 1s

bmp:
  listen: 127.0.0.1:11019
  routes: post-policy

dataplane:
  driver: linux
  interfaces: [ingress] # the link that faces the ingress router

# A label's last digit is its session's IP version.
peers:
  - { name: transit-a-v4, address: 203.0.113.2, asn: 64501, label: 1014 }
  - { name: transit-a-v6, address: "2001:db8:e:a::2", asn: 64501, label: 1016 }
  - { name: transit-b-v4, address: 203.0.113.6, asn: 64502, label: 1024 }
  - { name: transit-b-v6, address: "2001:db8:e:b::2", asn: 64502, label: 1026 }
  - { name: transit-c-v4, address: 203.0.113.10, asn: 64503, label: 1034 }
  - { name: transit-c-v6, address: "2001:db8:e:c::2", asn: 64503, label: 1036 }

labeled-unicast:
  next-hop: [192.0.2.3, "2001:db8::3"]
  communities: [no-export, "64496:9086"] # the second marks these routes as eped's

consumers:
  - name: ingress
    address: 192.0.2.1
    local-address: 192.0.2.4
    families: [ipv4-labeled-unicast, ipv6-labeled-unicast]
