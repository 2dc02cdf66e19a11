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
