/** The EPE routes that one speaker has sent: a consumer's Adj-RIB-In. */
import { PROTOCOL_BGP } from '../wire/ls/nlri.js';
import { Attribute } from '../wire/path-attribute.js';
import type { Update } from '../wire/update-decoder.js';
import type { RouteView } from './explain/route-text.js';
import { viewAttribute, viewNlri } from './explain/route-view.js';

export interface Change extends RouteView {
  readonly event: 'announce' | 'withdraw';
}

export class WatchedTable {
  readonly #routes = new Map<string, RouteView & { readonly bytes: string }>();
  readonly #others = new Set<string>();

  /** How many routes are not EPE, such as those of an IGP. */
  get others(): number {
    return this.#others.size;
  }

  get routes(): RouteView[] {
    return [...this.#routes.values()].map(({ nlri, attribute }) => ({ nlri, attribute }));
  }

  /** A bad descriptor drops that route, and a bad TLV only itself (RFC 9086 section 7). */
  apply(update: Update): { changes: Change[]; errors: string[] } {
    const errors = update.faults.map(({ reason, handling }) => `${reason} (${handling})`);
    const changes = update.withdrawn.flatMap((nlri) => this.#withdraw(nlri.toString('hex')));
    const value = update.attributes.get(Attribute.linkState)?.value ?? Buffer.alloc(0);
    const bytes = value.toString('latin1');
    for (const nlri of update.announced.map(viewNlri)) {
      if (nlri.error !== undefined) {
        errors.push(`dropped the route ${nlri.hex}: ${nlri.error}`);
      } else if (nlri.protocolId !== PROTOCOL_BGP) {
        this.#others.add(nlri.hex);
      } else if (this.#routes.get(nlri.hex)?.bytes !== bytes) {
        const attribute = viewAttribute(value);
        errors.push(...attribute.errors.map((error) => `dropped an attribute: ${error}`));
        this.#routes.set(nlri.hex, { nlri, attribute, bytes });
        changes.push({ event: 'announce', nlri, attribute });
      }
    }
    return { changes, errors };
  }

  /** A session's routes end with it. */
  clear(): Change[] {
    this.#others.clear();
    return [...this.#routes.keys()].flatMap((key) => this.#withdraw(key));
  }

  #withdraw(key: string): Change[] {
    const route = this.#routes.get(key);
    this.#routes.delete(key);
    this.#others.delete(key);
    return route ? [{ event: 'withdraw', nlri: route.nlri, attribute: route.attribute }] : [];
  }
}
