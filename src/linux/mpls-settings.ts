/** The kernel's MPLS settings. Each is written only if it must change: in a container, none can be. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { causeOf, errorCode, Failure } from '../platform/failure.js';
import { batch } from './iproute2.js';

const ROOT = '/proc/sys/net/mpls';
/** The most that the kernel allows, which leaves out the last label. */
const LARGEST_TABLE = 0xfffff;

/** Throws a `Failure` that says what to load or grant. */
export async function checkKernel(): Promise<void> {
  if (!existsSync(`${ROOT}/platform_labels`)) {
    throw new Failure(
      'dataplane.driver: linux needs MPLS in the kernel; on the host, run: modprobe mpls_router',
    );
  }
  // The kernel checks the caller's rights first, and then refuses this label in any case.
  const { failures } = await batch('ip', ['-M'], ['route del 3']);
  if (failures.get(0) === 'Operation not permitted') {
    throw new Failure(
      'dataplane.driver: linux needs CAP_NET_ADMIN as an ambient capability, or root; ' +
        'docs/forwarding.md says how to grant it to a container or a systemd unit',
    );
  }
}

const read = (name: string): number => Number(readFileSync(`${ROOT}/${name}`, 'utf8'));

function write(name: string, value: number): void {
  try {
    writeFileSync(`${ROOT}/${name}`, String(value));
  } catch (error) {
    throw new Failure(
      `cannot set net/mpls/${name} to ${value}: ${causeOf(error)}; set it for eped`,
    );
  }
}

/** Growing copies the kernel's table, so it grows to hold `spare` as well. It never shrinks. */
export function makeRoomFor(label: number, spare: number): void {
  if (Math.min(label + 1, LARGEST_TABLE) <= read('platform_labels')) return;
  write('platform_labels', Math.min(Math.max(label, spare) + 1, LARGEST_TABLE));
}

export class MplsInput {
  /** Others may need the rest, so only these are ever turned off. */
  readonly #turnedOn = new Set<string>();

  /** It is on, and `allow` would not turn it off. */
  isLeftOn(name: string): boolean {
    const setting = `conf/${name}/input`;
    return !this.#turnedOn.has(name) && existsSync(`${ROOT}/${setting}`) && read(setting) === 1;
  }

  /** Returns what could not be done. */
  allow(interfaces: readonly string[]): string[] {
    const problems = [];
    for (const name of new Set([...interfaces, ...this.#turnedOn])) {
      const wanted = interfaces.includes(name);
      const setting = `conf/${name}/input`;
      if (!wanted) this.#turnedOn.delete(name);
      try {
        if (read(setting) === Number(wanted)) continue;
        write(setting, Number(wanted));
        if (wanted) this.#turnedOn.add(name);
      } catch (error) {
        if (errorCode(error) !== 'ENOENT') problems.push(causeOf(error));
        else if (wanted) problems.push(`there is no interface ${name} for MPLS input`);
      }
    }
    return problems;
  }
}
