/** What to do about each reason for which the daemon withholds a SID. `Backticks` mark code. */

/** The first that fits wins. A reason may end with a router's own words, so each fits its start. */
const CURES: readonly (readonly [RegExp, string])[] = [
  [/^drained/, 'Run `eped undrain` with this peer when it should carry traffic again.'],
  [/^switched off/, 'Remove `advertise: false` from the file, and run `eped reload`.'],
  [
    /^the session is down/,
    'Mend the BGP session on the router. The same label is advertised again as soon as BMP reports it up.',
  ],
  [
    /^BMP has not reported/,
    'Check that the session is up on the router, in the global table, and that the router sends BMP to `bmp.listen`.',
  ],
  [
    /^the router's session is with AS/,
    "Correct the peer's `asn` in the file. Another AS gets another label.",
  ],
  [
    /^the session is that of router/,
    'Correct `router.router-id`, or stop the other router from sending BMP here.',
  ],
  [
    /^the session that is up has router ID/,
    "That is another link's peer, or the `router-id` in the file is wrong.",
  ],
  [/^several sessions have/, 'Give this link-local peer its `router-id` in the file.'],
  [/^BMP did not give/, 'List the peer in the file with that key, and run `eped reload`.'],
  [/^a link-local session needs/, 'List the peer in the file, with a `link-id`.'],
  [/^bmp\.max-discovered/, 'Raise `bmp.max-discovered`, or shorten `bmp.keep-absent`.'],
  [
    /^\S* has the same route/,
    'Two sessions with one router describe the same link. List the link under one of them only.',
  ],
  [/^no label is free/, 'Widen `labels.range`, and run `eped reload`.'],
  [/^all \d+ functions/, 'Pin an `srv6-sid` for it, or remove peers that are no longer needed.'],
  [
    /^a label is being saved|^its forwarding entry is being installed/,
    'Wait a moment. If it lasts, look for disk or kernel errors in the log.',
  ],
  [
    /^its label cannot be saved/,
    "Free or repair the state folder's disk. eped tries again by itself.",
  ],
  [
    /^its forwarding entry cannot be installed/,
    "Remove the cause that the kernel gives, or the other program's route. eped tries again by itself.",
  ],
  [/^no member|^none of its adjacencies/, 'Bring one of them back: each has its own reason.'],
  [/^one route holds only/, 'Split the set into smaller ones.'],
  [/^its interface .* is down/, 'Bring the interface up, or mend the link.'],
  [
    /^its (interface|local address) .* is in a VRF/,
    'eped forwards only in the main routing table. Move the link out of the VRF.',
  ],
  [
    /^its interface .* is the loopback/,
    'Add a static route to the peer, or correct `interface` in the file.',
  ],
  [/^the neighbour's address is not set/, 'Give this link an `address` in the file.'],
  [/^there is no interface/, 'Create the interface, or correct `interface` in the file.'],
  [
    /^\S+ (is link-local;|could be on|is on .*, not on)/,
    'Set `interface` in the file to the link that leads to this neighbour.',
  ],
  [
    /^no interface is on the subnet|^its local address .* is on no interface/,
    'Bring the link up with its address, or correct the addresses in the file. An unnumbered link needs `interface`.',
  ],
  [
    /^there is no route to|^only .* leads to|^the route to /,
    "Add a plain static route to the peer over its link, or list the peer's links under `adjacencies`.",
  ],
  [
    /^a BGP route hides/,
    "Have the router refuse BGP routes inside its own peering subnets, eped's host routes included.",
  ],
  [
    /^cannot read the route to/,
    'The kernel refused a route lookup. Try `ip route get` with that address on the router.',
  ],
  [
    /^it has no IPv6 next hop|^Linux sends SRv6 packets only/,
    "SRv6 needs the neighbour's global IPv6 address, on a subnet of that link. Give it as an adjacency's `address`.",
  ],
];

export function cureFor(reason: string): string | undefined {
  return CURES.find(([pattern]) => pattern.test(reason))?.[1];
}
