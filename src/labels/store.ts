/** The ledger on disk. docs/labels.md describes the format. */
import { join } from 'node:path';
import {
  Damaged,
  isRecord,
  readState,
  writeState,
  type StateFormat,
} from '../platform/state-file.js';
import {
  EMPTY_LEDGER,
  ownerKey,
  type Discovered,
  type Holding,
  type Ledger,
  type Owner,
} from './ledger.js';

export interface LabelStore {
  load(): Promise<Ledger>;
  save(ledger: Ledger): Promise<void>;
}

const FORMAT: StateFormat<Ledger> = {
  title: 'the label store',
  version: 1,
  recovery:
    'Restore it from a backup. Without one, pin each label that the controllers still use ' +
    '(label: N), move the file away, and start again.',
  read: readLedger,
};

export function labelStore(stateDir: string): LabelStore {
  const path = join(stateDir, 'labels.json');
  return {
    load: async () => (await readState(path, FORMAT)) ?? EMPTY_LEDGER,
    save: (ledger) => writeState(path, FORMAT.version, ledger),
  };
}

function readLedger(data: unknown): Ledger {
  if (!isRecord(data) || !Array.isArray(data.holdings)) throw new Damaged('it lists no labels');
  const holdings = data.holdings.map(readHolding);
  const labels = new Set<number>();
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

function readHolding(entry: unknown): Holding {
  if (!isRecord(entry) || typeof entry.pinned !== 'boolean') throw badEntry();
  const label = whole(entry.label);
  if (label < 16 || label > 0xfffff) throw new Damaged(`${label} is not a label`);
  return {
    label,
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
