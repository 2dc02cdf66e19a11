/** The part of `resolve` that says where packets go: backups, the data plane and SRv6. */
import { parseAddress } from '../wire/address.js';
import type { Backup, DataplaneConfig, Srv6Config } from './config.js';
import type { Findings } from './findings.js';
import { quote, type Path } from './problem.js';
import type { File } from './schema.js';
import { indexBy } from './spelling.js';

export type ResolveBackup = (text: string | undefined, entry: Path) => Backup | undefined;

/** Finds the peer that a `backup` key means. */
export function backupResolver({ peers = [], bmp }: File, findings: Findings): ResolveBackup {
  let byText: Map<string, typeof peers> | undefined;
  return (text, entry) => {
    if (text === undefined || text === 'none') return undefined;
    if (text === 'auto' || text === 'ip-lookup') return text;
    byText ??= indexBy(peers, ({ name, address }) => [address, name]);
    const path = [...entry, 'backup'];
    const [peer, another] = byText.get(text) ?? [];
    if (another && another['link-id'] !== peer?.['link-id'] && parseAddress(text)) {
      findings.error(path, `several peers have the address ${text}; give the name of one`);
    }
    if (peer) return { address: peer.address, linkId: peer['link-id'] };
    if (bmp?.discover?.length && parseAddress(text)) return { address: text };
    const fix =
      findings.didYouMean(text, ['none', 'auto', 'ip-lookup', ...byText.keys()]) ??
      "give none, auto, ip-lookup, or a peer's name or address";
    findings.error(path, `there is no peer ${quote(text)}; ${fix}`);
    return undefined;
  };
}

export function resolveDataplane(dataplane: File['dataplane'] = {}): DataplaneConfig {
  return {
    driver: dataplane.driver ?? 'none',
    interfaces: dataplane.interfaces ?? [],
    graceMs: dataplane['grace-time'] ?? 60_000,
    counters: dataplane.counters ?? false,
  };
}

export function resolveSrv6(srv6: File['srv6'] = {}, findings: Findings): Srv6Config | undefined {
  const { locator, 'block-length': blockLength } = srv6;
  if (!locator) {
    if (Object.keys(srv6).length > 0) findings.error(['srv6', 'locator'], 'this key is required');
    return undefined;
  }
  if (blockLength !== undefined && blockLength > locator.length) {
    findings.error(['srv6', 'block-length'], `the locator has only ${locator.length} bits`);
  }
  return {
    locator,
    blockLength: blockLength ?? Math.max(16, locator.length - 16),
    decapsulate: srv6.decapsulate ?? false,
  };
}
