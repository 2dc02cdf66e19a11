# yaml-language-server: $schema=eped.schema.json
# What `npm start` runs. All of it is on loopback: the peers exist only in the reports of a stand-in
# router, scripts/demo-router.js. Edit this file while it runs, and apply it with `npx eped reload`.

router:
  name: stand-in
  asn: 64496
  router-id: 192.0.2.3

speaker:
  listen: ["127.0.0.1:1179"] # where consumers connect

bmp:
  listen: 127.0.0.1:0 # where the router connects; 0 takes any free port
  routes: post-policy # keep the routes that each peer announces, for steering
  settle-time: 200ms # the stand-in lists its sessions at once; a real router needs the default
  discover: # sessions that `peers` does not list get labels too
    - match: { prefixes: [203.0.113.128/25] }
      sets: [exchange]

peers:
  - name: transit-a
    address: 203.0.113.1
    asn: 64500
    label: 1012 # pinned; the others get automatic labels
    link: { bandwidth: 100G }

  - name: transit-b # one session over two links, each with a label of its own
    address: 192.0.2.6
    asn: 64501
    adjacencies:
      - { link-id: 1, address: 203.0.113.5 }
      - { link-id: 2, address: 203.0.113.7 }

peer-sets:
  - name: exchange

steering:
  - name: video
    prefixes: [198.51.100.0/24]
    via: [transit-a, transit-b, exchange] # the first that is up and announces the prefix

consumers:
  - name: watcher # `eped watch`, in the place of a controller or an ingress router
    address: 127.0.0.1
    passive: true
    families: [bgp-ls, ipv4-labeled-unicast]

http:
  listen: 127.0.0.1:9179
  ui: true # the status page
