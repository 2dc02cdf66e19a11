/** The EPE and labeled routes that one speaker has sent: a consumer's Adj-RIB-In. */
import { PROTOCOL_BGP } from '../wire/ls/nlri.js';
import { Attribute } from '../wire/path-attribute.js';
import type { Update } from '../wire/update-decoder.js';
import { viewLabeled, viewPrefix } from './explain/labeled.js';
import { viewLinkState } from './explain/message-view.js';
import { viewAttribute } from './explain/route-view.js';
import type { AnyRouteView } from './explain/tables.js';

export type Change = AnyRouteView & { readonly event: 'announce' | 'withdraw' };

export class WatchedTable {
  /** By an NLRI's hex, or by prefix. `content` tells whether an announcement changes anything. */
  readonly #routes = new Map<string, { route: AnyRouteView; content: string }>();
  readonly #others = new Set<string>();

  /** How many BGP-LS routes are not EPE, such as those of an IGP. */
  get others(): number {
    return this.#others.size;
  }

  get routes(): AnyRouteView[] {
    return [...this.#routes.values()].map(({ route }) => route);
  }

  /** A bad descriptor drops that route, and a bad TLV only itself (RFC 9086 section 7). */
  apply(update: Update, fourOctetAs: boolean): { changes: Change[]; errors: string[] } {
    const { announced, withdrawn, faults } = viewLinkState(update);
    const errors = faults.map(({ reason, handling }) => `${reason} (${handling})`);
    const changes = [
      ...withdrawn.map(({ hex }) => hex),
      ...update.labeled.withdrawn.map((each) => viewPrefix(each).prefix),
    ].flatMap((key) => this.#withdraw(key));
    const announce = (key: string, route: AnyRouteView, content: string): void => {
      this.#routes.set(key, { route, content });
      changes.push({ event: 'announce', ...route });
    };

    const value = update.attributes.get(Attribute.linkState)?.value ?? Buffer.alloc(0);
    const bytes = value.toString('latin1');
    for (const nlri of announced) {
      if (nlri.error !== undefined) {
        errors.push(`dropped the route ${nlri.hex}: ${nlri.error}`);
      } else if (nlri.protocolId !== PROTOCOL_BGP) {
        this.#others.add(nlri.hex);
      } else if (this.#routes.get(nlri.hex)?.content !== bytes) {
        const attribute = viewAttribute(value);
        if (nlri.warning !== undefined) errors.push(`warning: NLRI ${nlri.hex}: ${nlri.warning}`);
        errors.push(...attribute.errors.map((error) => `dropped an attribute: ${error}`));
        announce(nlri.hex, { nlri, attribute }, bytes);
      }
    }
    for (const route of viewLabeled(update, fourOctetAs)) {
      const content = JSON.stringify(route);
      if (this.#routes.get(route.prefix)?.content !== content)
        announce(route.prefix, route, content);
    }
    return { changes, errors };
  }

  /** A session's routes end with it. */
  clear(): Change[] {
    this.#others.clear();
    return [...this.#routes.keys()].flatMap((key) => this.#withdraw(key));
  }

  #withdraw(key: string): Change[] {
    const held = this.#routes.get(key);
    this.#routes.delete(key);
    this.#others.delete(key);
    return held ? [{ event: 'withdraw', ...held.route }] : [];
  }
}
