/** kill -9 while labels and SRv6 SIDs are allocated, judged only by what a consumer has heard. */
import { expect, test } from 'vitest';
import { FakeRouter, following, listed } from '../support/bmp.js';
import { bytes, labelsIn, splitTlvs } from '../support/bytes.js';
import { peer as ipv4Peer, Site } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';
import { until } from '../support/sandbox.js';
import { hooked, LIMIT, report, seeded, sized, times } from './soak.js';

const [SITES, KILLS] = sized([2, 4], [4, 250]);
/** One save has 12 steps, and each change saves both stores. The first is the start's own. */
const MOST_STEPS = 6 * 2 * 12;

const peer = (n) =>
  ipv4Peer(n, { address: `2001:db8:1::${n.toString(16)}`, 'local-address': '2001:db8::1' });
/** The Node route, and for each peer its Link and its SRv6 SID. */
const routesOf = (peers) => 1 + 2 * peers;

/** A Link's NLRI names the owner and its attribute the label. For an SRv6 SID it is the other way. */
function bindingOf(nlri, linkState) {
  if (nlri.startsWith('0002')) return { owner: nlri, sid: labelsIn(linkState)[0] };
  const peerTlv = splitTlvs(bytes(linkState)).find(({ type }) => type === 1251);
  return peerTlv && { owner: peerTlv.value.toString('hex'), sid: nlri };
}

/** One installation through many lives, with all that was ever advertised from it. */
class History {
  site = new Site('');
  labels = new Map();
  owners = new Map();
  deaths = [];
  /** Peers 1 to this have been in the file or on BMP. */
  known = 0;

  constructor(random) {
    this.random = random;
  }

  /** Some of the old peers, in any order, and some newcomers. */
  #mix(old, fresh) {
    const returning = times(old, () => 1 + this.random.below(this.known));
    return [...new Set([...returning, ...times(fresh, () => ++this.known)])].map((n) => peer(n));
  }

  #write(peers) {
    const more = { labels: { 'reuse-after': '30d' }, peers: peers.map((each) => listed(each)) };
    const consumers = [
      { address: '127.0.0.1', passive: true, export: { dataplanes: ['mpls', 'srv6'] } },
    ];
    const srv6 = { locator: '2001:db8:c::/48' };
    return this.site.write(
      following({ bmp: { discover: [{ match: {} }] }, srv6, consumers, ...more }),
    );
  }

  #hear({ updates }) {
    for (const { announced, linkState } of updates) {
      for (const { owner, sid } of announced.flatMap((nlri) => bindingOf(nlri, linkState) ?? [])) {
        expect(this.labels.get(owner) ?? sid, 'the SID of one peer').toBe(sid);
        expect(this.owners.get(sid) ?? owner, `the owner of SID ${sid}`).toBe(owner);
        this.labels.set(owner, sid);
        this.owners.set(sid, owner);
      }
    }
  }

  async liveAndDie() {
    const { below } = this.random;
    const inFile = this.#mix(Math.min(this.known, 3), 1 + below(2));
    // Drawn ahead, so that how many get sent changes no later choice.
    const batches = times(8, () => this.#mix(4, 1 + below(2)));
    const when = { KILL_STEP: below(MOST_STEPS), KILL_TURNS: below(3) };
    const daemon = this.#write(inFile).launch(hooked('kill', when));
    const { run } = daemon;
    await until('a start or a death', () => run.done || run.stdout.includes('"started'));
    if (!run.done) await this.#feed(daemon, [inFile, ...batches]);
    expect(await run.exited).toMatchObject({ signal: 'SIGKILL' });
    this.deaths.push(run.stderr);
  }

  /** Each batch has a newcomer, and so costs a save. */
  async #feed(daemon, batches) {
    daemon.started = await daemon.logged(/^started/);
    const consumer = await RawPeer.connect(daemon.port);
    await consumer.establish();
    const router = await FakeRouter.start(daemon.bmpPort);
    const up = new Set();
    for (const batch of batches) {
      for (const each of batch) up.add(router.up(each) && each.address);
      await until(
        'the routes or a death',
        () => consumer.closed || consumer.table.size >= routesOf(up.size),
      );
    }
    await consumer.ended();
    this.#hear(consumer);
  }

  /** Every peer comes up once more, and must have the label that it had. */
  async audit() {
    const daemon = await this.#write([]).start();
    await FakeRouter.start(
      daemon.bmpPort,
      times(this.known, (n) => peer(n + 1)),
    );
    const consumer = await RawPeer.sync(daemon.port);
    await consumer.until('every route', () => consumer.table.size === routesOf(this.known));
    expect(this.labels.size).toBeGreaterThan(0);
    const owners = new Set([...consumer.table].map((route) => bindingOf(...route)?.owner));
    expect([...this.labels.keys()].filter((owner) => !owners.has(owner))).toEqual([]);
    const advertised = this.labels.size;
    this.#hear(consumer);
    return advertised;
  }
}

test(`no advertised label changes or is shared through ${SITES * KILLS} kills`, LIMIT, async () => {
  const histories = times(SITES, (n) => new History(seeded(n)));
  const advertised = await Promise.all(
    histories.map(async (history) => {
      for (let kills = 0; kills < KILLS; kills++) await history.liveAndDie();
      return history.audit();
    }),
  );
  const deaths = {};
  for (const step of histories.flatMap(({ deaths }) => deaths))
    deaths[step] = (deaths[step] ?? 0) + 1;
  expect(Object.keys(deaths).filter((step) => !/^(before|after) /.test(step))).toEqual([]);
  report('kills', { advertised, deaths });
});
