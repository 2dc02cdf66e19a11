/** The BMP station, and what the router has reported to it. */
import type { Address } from '../wire/address.js';
import type { BmpType } from '../wire/bmp.js';
import type { Time } from './time.js';

export interface BmpView {
  readonly listen: string | null;
  /** `holding`: no connection, but what the last one said still stands. */
  readonly state: 'connected' | 'holding' | 'disconnected';
  readonly connections: readonly { from: Address; name: string | null; since: Time }[];
  readonly sessions: number;
  readonly discovered: number;
  readonly messages: Readonly<Record<BmpType, number>>;
  readonly errors: { badBody: number; badHeader: number; refused: number };
}
