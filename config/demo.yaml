# yaml-language-server: $schema=eped.schema.json
# What `npm start` runs. The peers are only described: eped never contacts them.

router:
  asn: 64496
  router-id: 192.0.2.3

speaker:
  listen: ["127.0.0.1:1179"]

peers:
  - name: customer
    address: 203.0.113.1
    local-address: 203.0.113.0
    asn: 64500
    router-id: 192.0.2.4
    label: 1012 # pinned; the others get automatic labels

  - name: transit-a
    address: 2001:db8:ce::e
    local-address: 2001:db8:ce::c
    asn: 64501
    router-id: 192.0.2.5
    sets: [transit]
    link: { bandwidth: 100G }

  - name: transit-b # multihop, over two links
    address: 192.0.2.6
    local-address: 192.0.2.3
    asn: 64501
    router-id: 192.0.2.6
    sets: [transit]
    adjacencies:
      - { link-id: 1, address: 198.51.100.1 }
      - { link-id: 2, address: 198.51.100.3 }

peer-sets:
  - name: transit

consumers:
  - name: controller
    address: 127.0.0.1
    passive: true
