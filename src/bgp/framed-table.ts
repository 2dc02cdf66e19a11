/** A whole table as UPDATEs, framed once for every new session that would be sent the same bytes. */
import { MAX_MESSAGE_LENGTH } from '../wire/message.js';
import { announcer, type Envelope } from '../wire/update-encoder.js';
import { Writer } from '../wire/writer.js';
import { IndexedRoutes, type Route } from './route.js';

/** What is written in one turn of the event loop, before the next peer gets its turn. */
export const BATCH_OCTETS = 128 * 1024;

export interface Batch {
  readonly bytes: Buffer;
  /** One UPDATE for each route. */
  readonly count: number;
}

export class FramedTable {
  /** In the order of the batches. */
  readonly routes: IndexedRoutes;
  readonly #announce: ReturnType<typeof announcer>;
  readonly #unframed: Iterator<Route, undefined>;
  readonly #batches: Batch[] = [];

  constructor(routes: readonly Route[], envelope: Envelope) {
    this.routes = new IndexedRoutes(routes);
    this.#announce = announcer(envelope);
    this.#unframed = routes.values();
  }

  /** Each is framed when the first session gets that far. */
  batch(index: number): Batch {
    return (this.#batches[index] ??= this.#frame());
  }

  #frame(): Batch {
    const w = new Writer(BATCH_OCTETS + MAX_MESSAGE_LENGTH);
    let count = 0;
    for (let route; w.length < BATCH_OCTETS && (route = this.#unframed.next().value); count++) {
      this.#announce(w, route.nlri, route.attribute);
    }
    return { bytes: w.finish(), count };
  }
}
