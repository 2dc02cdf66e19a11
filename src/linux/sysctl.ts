/** Kernel settings, by their paths under /proc/sys. */
import { readFileSync, writeFileSync } from 'node:fs';
import { causeOf, errorCode, Failure } from '../platform/failure.js';

/** Undefined if the kernel has no such setting. */
export function readSysctl(name: string): number | undefined {
  try {
    return Number(readFileSync(`/proc/sys/${name}`, 'utf8'));
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw new Failure(`cannot read ${name}: ${causeOf(error)}`);
  }
}

export function writeSysctl(name: string, value: number): void {
  try {
    writeFileSync(`/proc/sys/${name}`, String(value));
  } catch (error) {
    throw new Failure(`cannot set ${name} to ${value}: ${causeOf(error)}; set it for eped`);
  }
}
