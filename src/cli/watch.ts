/** A consumer for people: the daemon's own session code, with a printer in place of an outbox. */
import { connect } from 'node:net';
import type { Report } from '../bgp/fsm-types.js';
import type { Negotiated } from '../bgp/negotiation.js';
import { Session } from '../bgp/session.js';
import { Failure } from '../platform/failure.js';
import { familyOf, formatEndpoint, parseAddress, type Address } from '../wire/address.js';
import { BGP_LS, IPV4_LABELED, IPV6_LABELED, isSameFamily, type Family } from '../wire/family.js';
import { Errors, withCommunication } from '../wire/notification.js';
import type { Update } from '../wire/update-decoder.js';
import { labeledLine } from './explain/labeled.js';
import { routeLine } from './explain/route-text.js';
import { routeTables } from './explain/tables.js';
import { UsageError, type JsonOptions } from './options.js';
import { complain, plural, print, printJson } from './output.js';
import { stopSignal } from './signals.js';
import { WatchedTable, type Change } from './watched-table.js';

export interface Target {
  readonly host: string;
  readonly port: number;
}

export interface WatchOptions extends JsonOptions {
  readonly asn: number;
  readonly routerId: Address;
  readonly localAddress?: Address;
  readonly once?: boolean;
  readonly quietTime: number;
}

/** The state machine gives a silent peer four minutes. A person at a prompt does not. */
const FIRST_ANSWER_MS = 15_000;

/** What to try when the speaker turns us down, by the NOTIFICATION that it sends. */
const ADVICE: Readonly<Record<string, string>> = {
  '2/2': 'set --asn to the AS that it expects of this neighbour',
  '2/3': 'try another --router-id',
  '2/7': 'enable BGP-LS for this neighbour on it, or labeled unicast',
  '6/5': 'is this address one of its neighbours?',
  '6/7': 'does it already have a session with this address?',
};

function advise({ from, reason }: Report): string | undefined {
  const received = /^received NOTIFICATION (\S+)/.exec(reason)?.[1];
  if (received !== undefined) return ADVICE[received];
  // Most speakers refuse a stranger without a word.
  return from === 'OpenSent' && !reason.includes('NOTIFICATION') ? ADVICE['6/5'] : undefined;
}

export async function watch(target: Target, options: WatchOptions): Promise<void> {
  if (target.host === '' || target.port === 0) {
    throw new UsageError('name the speaker as HOST or HOST:PORT');
  }
  const [from, to] = [options.localAddress, parseAddress(target.host)];
  if (from !== undefined && to !== undefined && familyOf(from) !== familyOf(to)) {
    throw new UsageError(`--local-address must be an IPv${familyOf(to)} address, as ${to} is`);
  }
  let finish: (failure?: string) => void = () => undefined;
  const finished = new Promise<string | undefined>((resolve) => (finish = resolve));
  const watcher = new Watcher(target, options, finish);
  // A script must not take an interrupted --once for an empty table.
  const interrupted = options.once ? 'stopped before the table was complete' : undefined;
  const failure = await Promise.race([finished, stopSignal().then(() => interrupted)]);
  await watcher.stop();
  if (failure !== undefined) throw new Failure(failure);
}

class Watcher {
  readonly #name: string;
  readonly #options: WatchOptions;
  readonly #finish: (failure?: string) => void;
  readonly #session: Session;
  readonly #table = new WatchedTable();
  readonly #firstAnswerTimer: NodeJS.Timeout;
  /** Runs until the first table of a session is complete. */
  #quietTimer: NodeJS.Timeout | undefined;
  /** The session's families that have yet to send End-of-RIB. */
  #awaited: readonly Family[] = [];
  #fourOctetAs = true;
  #hasShownTable = false;
  #stopping = false;

  constructor({ host, port }: Target, options: WatchOptions, finish: (failure?: string) => void) {
    this.#name = formatEndpoint({ address: host, port });
    this.#options = options;
    this.#finish = finish;
    const settings = {
      localAs: options.asn,
      routerId: options.routerId,
      remoteAs: undefined,
      confederation: false,
      families: [BGP_LS, IPV4_LABELED, IPV6_LABELED],
      passive: false,
      holdTime: 90,
      sendHoldMs: undefined,
      connectRetryMs: 1000,
    };
    this.#session = new Session(settings, {
      dial: () => connect({ host, port, localAddress: options.localAddress }),
      report: (report) => this.#report(report),
      up: ({ negotiated }) => this.#up(negotiated),
      down: () => this.#down(),
      update: (update) => this.#update(update),
    });
    const silent = `${this.#name}: no session after ${FIRST_ANSWER_MS / 1000}s; does it speak BGP?`;
    this.#firstAnswerTimer = setTimeout(() => finish(silent), FIRST_ANSWER_MS);
    this.#session.start();
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    clearTimeout(this.#firstAnswerTimer);
    const cease = withCommunication(Errors.administrativeShutdown, 'eped watch is done');
    await this.#session.stop(cease, 'done');
  }

  /** Once it has worked, it keeps trying. Before that, a failure is most likely a wrong call. */
  #report(report: Report): void {
    const { to, reason } = report;
    if (to === 'Established' && this.#hasShownTable) complain(`${this.#name}: connected again`);
    if (to !== 'Active') return;
    const advice = advise(report);
    const message = `${this.#name}: ${reason}${advice === undefined ? '' : `; ${advice}`}`;
    if (this.#hasShownTable) complain(message);
    else this.#finish(message);
  }

  #up({ families, fourOctetAs }: Negotiated): void {
    this.#awaited = families;
    this.#fourOctetAs = fourOctetAs;
    clearTimeout(this.#firstAnswerTimer);
    this.#quietTimer = setTimeout(() => this.#tableComplete(), this.#options.quietTime);
  }

  #down(): void {
    clearTimeout(this.#quietTimer);
    this.#quietTimer = undefined;
    if (!this.#stopping) this.#show(this.#table.clear());
  }

  #update(update: Update): void {
    const { changes, errors } = this.#table.apply(update, this.#fourOctetAs);
    for (const error of errors) complain(`${this.#name}: ${error}`);
    this.#show(changes);
    const { endOfRib } = update;
    if (endOfRib) this.#awaited = this.#awaited.filter((each) => !isSameFamily(each, endOfRib));
    if (this.#quietTimer && this.#awaited.length === 0) this.#tableComplete();
    this.#quietTimer?.refresh();
  }

  #show(changes: readonly Change[]): void {
    const { json, once } = this.#options;
    if (once) return;
    const now = new Date();
    if (json) {
      print(changes.map((change) => JSON.stringify({ time: now, ...change })));
    } else if (this.#hasShownTable) {
      const time = now.toTimeString().slice(0, 8);
      const line = (change: Change): string => {
        const route = 'prefix' in change ? labeledLine(change) : routeLine(change);
        return `${time} ${change.event === 'announce' ? '+' : '-'} ${route}`;
      };
      print(changes.map(line));
    }
  }

  #tableComplete(): void {
    clearTimeout(this.#quietTimer);
    this.#quietTimer = undefined;
    const { json, once } = this.#options;
    const { routes, others } = this.#table;
    if (json && once) {
      printJson(routes);
    } else if (json) {
      print([JSON.stringify({ time: new Date(), event: 'end-of-rib', routes: routes.length })]);
    } else if (!this.#hasShownTable) {
      if (routes.length > 0) print([...routeTables(routes), '']);
      const hidden = others > 0 ? `, and ${plural(others, 'other BGP-LS route')} not shown` : '';
      print([`${plural(routes.length, 'route')} from ${this.#name}${hidden}.`]);
    }
    this.#hasShownTable = true;
    if (once) this.#finish();
  }
}
