/** Checks on the consumers of labeled unicast, and on the next hops that they are sent. */
import { familyOf, type Address } from '../wire/address.js';
import { isLoopback, isRoutable } from './address-values.js';
import type { Link } from './check-segments.js';
import type { Config } from './config.js';
import type { Findings } from './findings.js';

const NEXT_HOP = ['labeled-unicast', 'next-hop'];

export function checkLabeled(config: Config, links: readonly Link[], findings: Findings): void {
  const { router, consumers } = config;
  const { nextHops } = config.labeledUnicast;
  const unique = findings.unique(
    undefined,
    (version, first) => `${first} is already the IPv${version} next hop; keep one`,
  );
  nextHops.forEach((address, i) => unique([...NEXT_HOP, i], familyOf(address)));

  let routersOwn: Set<Address | undefined> | undefined;
  consumers.forEach(({ address, nextHop, families }, i) => {
    const at = ['consumers', i, 'families'];
    if (families.length === 0) findings.error(at, 'name at least one family, or leave the key out');
    if (families.every((family) => family === 'bgp-ls')) return;

    // Any number of programs may share 127.0.0.1 with the router, but not its other addresses.
    routersOwn ??= new Set([
      router.routerId,
      ...nextHops,
      ...links.flatMap(([{ localAddress }]) =>
        localAddress && !isLoopback(localAddress) ? localAddress : [],
      ),
    ]);
    if (routersOwn.has(address) || address === nextHop) {
      const message = `${address} is the egress router itself, where these routes would loop packets; give it only bgp-ls`;
      findings.error(at, message, ['consumers', i, 'address']);
    }

    // An IPv6 route can carry an IPv4 next hop, mapped (RFC 4798). The reverse needs RFC 8950.
    const usable = (nextHop ? [nextHop] : nextHops).filter(isRoutable);
    if (usable.length === 0) {
      const message =
        "labeled routes need a next hop; put the egress router's loopback in labeled-unicast.next-hop";
      findings.error(at, message, NEXT_HOP, ['router', 'router-id'], ['consumers', i, 'next-hop']);
    } else if (
      families.includes('ipv4-labeled-unicast') &&
      usable.every((hop) => familyOf(hop) === 6)
    ) {
      const fix = nextHop
        ? "make this consumer's next-hop IPv4, or leave it to labeled-unicast.next-hop"
        : "add the egress router's IPv4 loopback to labeled-unicast.next-hop";
      findings.error(at, `ipv4-labeled-unicast needs an IPv4 next hop; ${fix}`, [
        'consumers',
        i,
        'next-hop',
      ]);
    }
  });
}
