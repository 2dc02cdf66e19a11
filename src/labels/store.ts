/** The bindings on disk. docs/labels.md describes the format. */
import { join } from 'node:path';
import {
  Damaged,
  isRecord,
  readState,
  writeState,
  type StateFormat,
} from '../platform/state-file.js';
import { familyOf, parseAddress, type Address } from '../wire/address.js';
import { NO_BINDINGS, type Discovered, type Binding, type BindingTable } from './bindings.js';
import { ownerKey, type Owner, type Sid } from './owner.js';

export interface LabelStore<S extends Sid> {
  load(): Promise<BindingTable<S>>;
  save(table: BindingTable<S>): Promise<void>;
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
  const format: StateFormat<BindingTable<S>> = {
    title: `the ${key} store`,
    version: 1,
    recovery:
      `Restore it from a backup. Without one, pin each ${key} that the controllers still use ` +
      `(${key}: N), move the file away, and start again.`,
    read: (data) => readTable(data, readSid),
  };
  return {
    load: async () => (await readState(path, format)) ?? NO_BINDINGS,
    save: ({ bindings, next }) => writeState(path, format.version, { holdings: bindings, next }),
  };
}

function readTable<S extends Sid>(data: unknown, readSid: (value: unknown) => S): BindingTable<S> {
  if (!isRecord(data) || !Array.isArray(data.holdings)) throw new Damaged('it lists no labels');
  const bindings = data.holdings.map((entry) => readBinding(entry, readSid));
  const labels = new Set<S>();
  const owners = new Set<string>();
  for (const { label, owner, releasedAt } of bindings) {
    if (labels.has(label)) throw new Damaged(`label ${label} has two owners`);
    labels.add(label);
    if (releasedAt !== undefined) continue;
    if (owners.has(ownerKey(owner))) throw new Damaged(`the owner of label ${label} has two`);
    owners.add(ownerKey(owner));
  }
  return { bindings, next: whole(data.next) };
}

function readBinding<S extends Sid>(entry: unknown, readSid: (value: unknown) => S): Binding<S> {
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
