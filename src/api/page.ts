/** What the daemon tells its page. The two are built together, so this is no public interface. */
import type { BmpView } from './bmp.js';
import type { EventView } from './events.js';
import type { ConsumerView, RouterView } from './index.js';
import type { LivePeerView, SetView } from './peers.js';
import type { RuleView, SteeringView } from './steering.js';
import type { Time } from './time.js';

export interface PageStatus {
  readonly version: string;
  readonly since: Time;
  readonly router: RouterView;
  /** Why the daemon is not ready. */
  readonly problems: readonly string[];
  readonly reloadRefused: boolean;
  readonly bmp: Pick<BmpView, 'state' | 'connections' | 'sessions'> | null;
  readonly dataplane: { installed: number; failed: number; inGrace: number } | null;
  readonly hasCounters: boolean;
}

export interface PageRule extends RuleView {
  /** One of the prefixes that take each exit; `via` is null for those that have none. */
  readonly examples: readonly Pick<SteeringView, 'via' | 'prefix'>[];
}

/** All but the peers. Each part is sent whole whenever it differs. */
export interface Overview {
  readonly status: PageStatus;
  readonly consumers: readonly ConsumerView[];
  readonly sets: readonly SetView[];
  readonly rules: readonly PageRule[];
  /** The oldest first. */
  readonly events: readonly EventView[];
}

/** One event of `GET /page/stream`. An empty one only shows that the daemon is alive. */
export interface PageUpdate extends Partial<Overview> {
  /** These replace the peers at each address. None means that they are gone. */
  readonly peers?: readonly (readonly [address: string, peers: readonly LivePeerView[]])[];
  /** Sent once, when the page has everything. */
  readonly isComplete?: true;
}

export interface TrafficView {
  /** When each reading was taken, in milliseconds since 1970. */
  readonly times: readonly number[];
  /** By label, the bits per second up to each of the last `times`. An idle label has none. */
  readonly rates: Readonly<Record<string, readonly number[]>>;
}

/** What each `GET /page/NAME?q=TEXT` answers. */
export interface Lookups {
  /** Some of a rule's prefixes for each exit. */
  rule: readonly SteeringView[];
  /** The longest steered prefix that holds a prefix or address, by each of its rules. */
  prefix: readonly SteeringView[];
  /** Of a list of labels. */
  traffic: TrafficView;
}
