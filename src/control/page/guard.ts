/** What keeps other sites away from the page, and the page away from them. */
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';

export const HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    // With this, the browser refuses to turn any string into markup.
    "require-trusted-types-for 'script'",
  ].join('; '),
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};

/**
 * Any site can point a name of its own at this address, and a browser would then let it read the page
 * (DNS rebinding). The Host header gives that away. No site owns an address, or "localhost".
 */
export function isKnownHost(header: string | undefined, hosts: readonly string[]): boolean {
  const [, ipv6, name] = /^(?:\[([^\]]+)\]|([^:]+?)\.?)(?::\d*)?$/.exec(header ?? '') ?? [];
  if (ipv6 !== undefined) return isIP(ipv6) === 6;
  const host = name?.toLowerCase() ?? '';
  return isIP(host) === 4 || host === 'localhost' || hosts.includes(host);
}

/** Another site could not read the answer, but could take up the streams. */
export function isFromAnotherSite({ headers }: IncomingMessage): boolean {
  const site = headers['sec-fetch-site'];
  return site === 'cross-site' || site === 'same-site';
}
