/** Checks on where eped listens, and on who can reach it there. */
import { familyOf, formatEndpoint, type Prefix } from '../wire/address.js';
import { isLoopback } from './address-values.js';
import type { BmpConfig, Config } from './config.js';
import type { Findings } from './findings.js';

export function checkListeners(
  { speaker, bmp, http, monitoring }: Config,
  findings: Findings,
): void {
  const unique = findings.unique();
  for (const [path, endpoint] of [
    ...speaker.listen.map((endpoint, i) => [['speaker', 'listen', i], endpoint] as const),
    [['bmp', 'listen'], bmp?.listen] as const,
    [['http', 'listen'], http] as const,
  ]) {
    if (endpoint?.port) unique(path, formatEndpoint(endpoint));
  }
  if (bmp && !isLoopback(bmp.listen.address) && !letsARouterIn(bmp)) {
    const message = `this lets no router on another host connect to ${bmp.listen.address}; add the address that the router's BMP comes from`;
    findings.warn(['bmp', 'allow'], message);
  }
  if (!monitoring.ui) return;
  if (!http) {
    const message = 'the page needs http.listen, such as 127.0.0.1:9179';
    findings.error(['http', 'ui'], message, ['http', 'listen']);
  } else if (!isLoopback(http.address)) {
    const message = `the page has no login, and shows your peers to anyone who can reach ${formatEndpoint(http)}; listen on 127.0.0.1, or filter that port`;
    findings.warn(['http', 'ui'], message);
  }
}

function letsARouterIn({ listen, allow }: BmpConfig): boolean {
  const canConnect = ({ address }: Prefix): boolean =>
    listen.address === '::' || familyOf(address) === familyOf(listen.address);
  return allow.some((prefix) => canConnect(prefix) && !isLoopback(prefix.address));
}
