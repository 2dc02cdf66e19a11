/** The ledger on disk. docs/labels.md describes the format. */
import { join } from 'node:path';
import {
  Damaged,
  isRecord,
  readState,
  writeState,
  type StateFormat,
} from '../platform/state-file.js';
import { familyOf, parseAddress, type Address } from '../wire/address.js';
import {
  EMPTY_LEDGER,
  ownerKey,
  type Discovered,
  type Holding,
  type Ledger,
  type Owner,
  type Sid,
} from './ledger.js';

export interface LabelStore<S extends Sid> {
  load(): Promise<Ledger<S>>;
  save(ledger: Ledger<S>): Promise<void>;
}

export function labelStore(stateDir: string): LabelStore<number> {
  return store(join(stateDir, 'labels.json'), 'label', (value) => {
    const label = whole(value);
    if (label < 16 || label > 0xfffff) throw new Damaged(`${label} is not a label`);
    return label;
  });
}

export function srv6Store(stateDir: string): LabelStore<Address> {
  return store(join(stateDir, 'srv6-sids.json'), 'srv6-sid', (value) => {
    const sid = text(value);
    if (parseAddress(sid) !== sid || familyOf(sid) !== 6)
      throw new Damaged('an entry is no SRv6 SID');
    return sid;
  });
}

/** `key` is the one that pins such a SID in the configuration. */
function store<S extends Sid>(
  path: string,
  key: string,
  readSid: (value: unknown) => S,
): LabelStore<S> {
  const format: StateFormat<Ledger<S>> = {
    title: `the ${key} store`,
    version: 1,
    recovery:
      `Restore it from a backup. Without one, pin each ${key} that the controllers still use ` +
      `(${key}: N), move the file away, and start again.`,
    read: (data) => readLedger(data, readSid),
  };
  return {
    load: async () => (await readState(path, format)) ?? EMPTY_LEDGER,
    save: (ledger) => writeState(path, format.version, ledger),
  };
}

function readLedger<S extends Sid>(data: unknown, readSid: (value: unknown) => S): Ledger<S> {
  if (!isRecord(data) || !Array.isArray(data.holdings)) throw new Damaged('it lists no labels');
  const holdings = data.holdings.map((entry) => readHolding(entry, readSid));
  const labels = new Set<S>();
  const owners = new Set<string>();
  for (const { label, owner, releasedAt } of holdings) {
    if (labels.has(label)) throw new Damaged(`label ${label} has two owners`);
    labels.add(label);
    if (releasedAt !== undefined) continue;
    if (owners.has(ownerKey(owner))) throw new Damaged(`the owner of label ${label} has two`);
    owners.add(ownerKey(owner));
  }
  return { holdings, next: whole(data.next) };
}

function readHolding<S extends Sid>(entry: unknown, readSid: (value: unknown) => S): Holding<S> {
  if (!isRecord(entry) || typeof entry.pinned !== 'boolean') throw badEntry();
  return {
    label: readSid(entry.label),
    owner: readOwner(entry.owner),
    name: optional(entry.name, text),
    pinned: entry.pinned,
    discovered: optional(entry.discovered, readDiscovered),
    releasedAt: optional(entry.releasedAt, whole),
  };
}

function readDiscovered(discovered: unknown): Discovered {
  if (!isRecord(discovered)) throw badEntry();
  return { absentSince: optional(discovered.absentSince, whole) };
}

function readOwner(owner: unknown): Owner {
  if (!isRecord(owner)) throw badEntry();
  const { kind } = owner;
  if (kind === 'peer-set') return { kind, set: text(owner.set) };
  if (kind !== 'peer-node' && kind !== 'peer-adj') throw badEntry();
  const linkId = optional(owner.linkId, whole);
  return { kind, address: text(owner.address), asn: whole(owner.asn), linkId };
}

const badEntry = (): Damaged => new Damaged('an entry is incomplete');

function whole(value: unknown): number {
  if (typeof value !== 'number' || !Number.isSafeInteger(value)) throw badEntry();
  return value;
}

function text(value: unknown): string {
  if (typeof value !== 'string') throw badEntry();
  return value;
}

function optional<T>(value: unknown, read: (value: unknown) => T): T | undefined {
  return value === undefined ? undefined : read(value);
}
