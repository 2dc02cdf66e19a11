/** The part of `resolve` that says where packets go: backups, the data plane and SRv6. */
import { parseAddress } from '../wire/address.js';
import type { Backup, DataplaneConfig, PeerIdentity, Srv6Config } from './config.js';
import type { Findings } from './findings.js';
import { quote, type Path } from './problem.js';
import type { File } from './schema.js';

/** Finds the peer that a `backup` key means. */
export class BackupNames {
  readonly #peers = new Map<string, PeerIdentity[]>();
  readonly #discovers: boolean;
  readonly #findings: Findings;

  constructor({ peers = [], bmp }: File, findings: Findings) {
    this.#discovers = (bmp?.discover?.length ?? 0) > 0;
    this.#findings = findings;
    for (const { name, address, 'link-id': linkId } of peers) {
      for (const key of name === undefined ? [address] : [address, name]) {
        const others = this.#peers.get(key);
        if (others) others.push({ address, linkId });
        else this.#peers.set(key, [{ address, linkId }]);
      }
    }
  }

  resolve(text: string | undefined, entry: Path): Backup | undefined {
    if (text === undefined || text === 'none') return undefined;
    if (text === 'auto' || text === 'ip-lookup') return text;
    const path = [...entry, 'backup'];
    const [peer, another] = this.#peers.get(text) ?? [];
    if (another && another.linkId !== peer?.linkId && parseAddress(text)) {
      this.#findings.error(path, `several peers have the address ${text}; give the name of one`);
    }
    if (peer) return peer;
    if (this.#discovers && parseAddress(text)) return { address: text };
    const fix =
      this.#findings.didYouMean(text, ['none', 'auto', 'ip-lookup', ...this.#peers.keys()]) ??
      "give none, auto, ip-lookup, or a peer's name or address";
    this.#findings.error(path, `there is no peer ${quote(text)}; ${fix}`);
    return undefined;
  }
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
