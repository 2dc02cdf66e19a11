/** Encoded once, and shared by every outbox. */
export interface Route {
  /** The NLRI's bytes, as a string. */
  readonly key: string;
  readonly nlri: Buffer;
  /** The value of the BGP-LS Attribute. */
  readonly attribute: Buffer;
}

export function makeRoute(nlri: Buffer, attribute: Buffer): Route {
  return { key: nlri.toString('latin1'), nlri, attribute };
}

/** Routes in order. To find one by its key takes an index, which is made only when asked for. */
export class IndexedRoutes {
  readonly list: readonly Route[];
  #index: Map<string, Route> | undefined;

  constructor(list: readonly Route[]) {
    this.list = list;
  }

  index(): ReadonlyMap<string, Route> {
    return (this.#index ??= new Map(this.list.map((route) => [route.key, route])));
  }
}
