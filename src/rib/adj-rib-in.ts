/**
 * What one session announces in one family.
 *
 * When the router begins a new dump, the table becomes stale and a new one begins. Each route that
 * is heard of again leaves the stale table, and what is left there goes when the dump ends. So a
 * reconnection changes no answer but those that the router has changed.
 */
import type { Address } from '../wire/address.js';
import type { Changes } from './changes.js';
import { ANY_ID } from './hash-table.js';
import { asPathLength, PackedPath } from './path.js';
import { PrefixTable, type TableFormat } from './prefix-table.js';
import { PrefixWords, type IpFamily, type PrefixKey } from './prefix.js';
import type { Match, Path, RoutesStatus } from './types.js';
import { PATH_ID_LENGTH, type MonitoredUpdate, type PrefixList } from './update.js';

/** A dump that has not ended by then is taken to have: the churn of a full table never stops. */
export const LONGEST_DUMP_MS = 300_000;
/** There are several if one reconnection follows another in mid-dump. */
const MOST_STALE_TABLES = 8;

/** What every peer's tables have in common. */
export interface Shared {
  readonly changes: Changes;
  routes: number;
  overhead: number;
}

/** The BMP connection whose reports count. A later one has a higher number. */
export interface Source {
  readonly serial: number;
  readonly isLost: boolean;
}

const prefix = new PrefixWords();
const packed = new PackedPath();

export class AdjRibIn {
  readonly address: Address;
  readonly family: IpFamily;
  status: RoutesStatus = { state: 'complete' };
  isPastLimit = false;
  source: Source | undefined;
  /** The source has sent an UPDATE for it. */
  isReported = false;
  /** The router ended its last dump with End-of-RIB, and can be expected to again. */
  hadEndOfRib = false;
  /** The most routes that this dump has held. A dump raises it, and flapping routes do not. */
  highWater = 0;
  size = 0;
  overhead = 0;
  readonly #shared: Shared;
  readonly #format: TableFormat;
  #table: PrefixTable | undefined;
  #stale: { readonly table: PrefixTable; readonly since: number }[] = [];

  constructor(address: Address, family: IpFamily, shared: Shared, format: TableFormat) {
    this.address = address;
    this.family = family;
    this.#shared = shared;
    this.#format = format;
  }

  exact(key: PrefixKey): Path | undefined {
    return this.#best(prefix.fromKey(key));
  }

  covering(key: PrefixKey): Match | undefined {
    for (let { length } = prefix.fromKey(key); length >= 0; length--) {
      if (this.#stale.length === 0 && !this.#table?.hasLength(length)) continue;
      prefix.shorten(length);
      const path = this.#best(prefix);
      if (path) return { prefix: prefix.toPrefix(this.family), path };
    }
    return undefined;
  }

  /** Takes in one of an UPDATE's lists. */
  apply(update: MonitoredUpdate, list: PrefixList, action: 'announce' | 'withdraw'): void {
    if (this.status.state === 'unknown') return;
    const { bytes } = update;
    const table = (this.#table ??= new PrefixTable(this.#format));
    if (action === 'announce') table.usePath(packed.pack(update, list.nextHop));
    for (let at = list.start; at < list.end;) {
      const id = list.hasIds ? bytes.readInt32BE(at) : ANY_ID;
      at = prefix.fromNlri(bytes, list.hasIds ? at + PATH_ID_LENGTH : at);
      let hasChanged = true;
      if (action === 'announce') table.announce(prefix, id);
      else hasChanged = table.withdraw(prefix, id);
      for (const stale of this.#stale) if (stale.table.withdraw(prefix, id)) hasChanged = true;
      if (hasChanged) this.#shared.changes.noteRoute(this.address, this.family, prefix);
    }
    this.highWater = Math.max(this.highWater, table.size);
    this.#recount();
  }

  beginDump(source: Source): void {
    const now = performance.now();
    if (this.#table) this.#stale.push({ table: this.#table, since: now });
    this.#stale = this.#stale
      .filter(({ table, since }) => table.size > 0 && now - since < LONGEST_DUMP_MS)
      .slice(-MOST_STALE_TABLES);
    this.#table = undefined;
    this.source = source;
    this.isReported = this.isPastLimit = false;
    this.highWater = 0;
    this.#become({ state: 'dumping' });
  }

  endDump(): void {
    if (this.status.state !== 'dumping') return;
    this.#stale = [];
    this.#become({ state: this.isReported ? 'complete' : 'unreported' });
  }

  /** Drops every route, and takes no more until the next dump. */
  abandon(reason: string): void {
    this.clear();
    this.#become({ state: 'unknown', reason });
  }

  /** Drops every route, and leaves it to any connection to begin another dump. */
  expire(): void {
    this.clear();
    this.source = undefined;
    this.isPastLimit = false;
    this.#become({ state: 'unreported' });
  }

  clear(): void {
    this.#table = undefined;
    this.#stale = [];
    this.#recount();
  }

  #become(status: RoutesStatus): void {
    this.status = status;
    this.#recount();
    this.#shared.changes.noteAll(this.address);
  }

  #recount(): void {
    let [size, overhead] = [this.#table?.size ?? 0, this.#table?.overhead ?? 0];
    for (const { table } of this.#stale) {
      size += table.size;
      overhead += table.overhead;
    }
    this.#shared.routes += size - this.size;
    this.#shared.overhead += overhead - this.overhead;
    this.size = size;
    this.overhead = overhead;
  }

  #best(to: PrefixWords): Path | undefined {
    const paths = this.#table?.pathsTo(to) ?? [];
    for (const { table } of this.#stale) paths.push(...table.pathsTo(to));
    return paths.length > 1 ? paths.sort(byPreference)[0] : paths[0];
  }
}

/** Ties are broken by the paths themselves, so that the order of a dump makes no difference. */
function byPreference(a: Path, b: Path): number {
  return (
    Number(b.nextHopIsPeer) - Number(a.nextHopIsPeer) ||
    asPathLength(a.asPath) - asPathLength(b.asPath) ||
    a.origin - b.origin ||
    (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1)
  );
}
