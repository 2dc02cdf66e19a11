/** Each peer's history, the events, the log in a storm, and the per-peer metrics. */
import { expect, test } from 'vitest';
import { EventBuffer } from '../../src/events/event-buffer.js';
import { metrics } from '../support/api.js';
import { following, listed, peerDown, peerUp } from '../support/bmp.js';
import { launchEped, peer } from '../support/eped.js';
import { followed } from '../support/followed.js';

const [a, b] = [peer(1), peer(2)];
const transit = listed(a, { name: 'transit' });
const DOWN = expect.stringMatching(/^the session is down: /);
const changesOf = (events) => events.map(({ change }) => change);

test("the buffer is bounded, and discovered peers' events push out no others", () => {
  const buffer = new EventBuffer(3);
  buffer.add({ subject: 'transit', peer: { discovered: false } });
  for (let n = 0; n < 10; n++) buffer.add({ subject: `ix-${n}`, peer: { discovered: true } });
  expect(buffer.recent().map(({ id, subject }) => `${id} ${subject}`)).toEqual([
    '1 transit',
    '9 ix-7',
    '10 ix-8',
    '11 ix-9',
  ]);
  expect(buffer.recent(1)).toMatchObject([{ id: 11 }]);
});

test('every flap counts, within one read or under a drain, and a repeated Peer Up does not', async () => {
  const { api, router } = await followed({ peers: [transit, listed(b)] }, [a, b]);
  const [before, other] = await api.get('peers');
  expect(before).toMatchObject({ up: true, flaps: 0, lastReason: null, drain: null });
  const start = (await api.get('events', 'transit')).length;

  router.send(peerUp(a), peerDown(a), peerUp(a), peerDown(a), peerUp(a), peerUp(a), peerUp(b));
  await api.until('status', ({ bmp }) => bmp.messages['peer-up'] === 7);
  const [back, untouched] = await api.get('peers');
  expect(back).toMatchObject({ advertised: true, flaps: 2, lastReason: DOWN });
  expect(back.since > before.since).toBe(true);
  expect(untouched).toEqual(other);

  const [drained] = (await api.call('POST', '/v1/drain/transit?reason=work')).body;
  router.down(a);
  const [down] = await api.until('peers', ([{ up }]) => !up);
  expect(down).toMatchObject({ flaps: 3, since: drained.since, lastReason: DOWN });
  await api.post('undrain', 'transit');
  expect((await api.get('events', 'transit')).slice(start)).toMatchObject([
    { change: 'down', level: 'warn', reason: DOWN },
    { change: 'down' },
    { change: 'advertised', label: 100000 },
    { change: 'drained', level: 'info', reason: 'work' },
    { change: 'down' },
    { change: 'withheld', reason: DOWN },
  ]);
});

test('events cover consumers, BMP and reloads, and outlast their peer', async () => {
  const { api, site, router } = await followed({ peers: [transit] }, [a]);
  await api.post('reset', '127.0.0.1');
  await site.write('router: x').cli('reload');
  site.write(following({ peers: [] }));
  await api.post('reload');
  await router.close();
  expect(changesOf(await api.get('events', '127.0.0.1'))).toEqual(['up', 'down']);
  expect(changesOf(await api.get('events', 'reload'))).toEqual(['refused', 'applied']);
  expect(changesOf(await api.get('events', 'bmp'))).toEqual(['up', 'up', 'warning']);
  expect((await site.cli('show', 'events', 'transit')).stdout).toMatch(
    /Z {2}transit +advertised: label 100000\n\S+Z {2}transit +removed\n$/,
  );
  expect((await api.call('GET', '/v1/events/tarnsit')).body.error).toContain('mean "transit"');
});

test('--follow prints the recent events, then each new one, until the daemon stops', async () => {
  const { site, router, daemon } = await followed({ peers: [transit, listed(b)] }, [a, b]);
  const flags = ['--follow', '--json', '--state-dir', site.stateDir];
  const follower = launchEped(['show', 'events', 'transit', ...flags]);
  const seen = () => changesOf(follower.stdout.split('\n').slice(0, -1).map(JSON.parse));
  await expect.poll(seen).toEqual(['withheld', 'advertised']);
  router.down(b).down(a);
  await expect.poll(seen).toEqual(['withheld', 'advertised', 'withheld']);
  await daemon.stop();
  expect(await follower.exited).toMatchObject({
    code: 1,
    stderr: 'eped: the daemon has stopped\n',
  });
});

test('in a storm the log names every listed peer and counts the rest; metrics keep to their cap', async () => {
  const all = Array.from({ length: 700 }, (_, i) => peer(i + 1));
  const [members, named] = [all.slice(0, 400), all.slice(400)];
  const file = (cap) => ({
    peers: named.map((each, i) => listed(each, { name: `transit-${i}` })),
    bmp: { discover: [{ match: {} }] },
    http: { listen: '127.0.0.1:0', 'peer-metrics': cap },
  });
  const { api, site, daemon, router } = await followed(file(310), all);
  router.send(all.map((each) => peerDown(each)).join(''));
  await api.until('status', ({ routes }) => routes === 0);

  const scraped = await metrics(daemon.httpPort);
  const labels = '{address="198.18.1.145",asn="64501",name="transit-0"}';
  expect(scraped).toMatchObject({
    [`eped_peer_up${labels}`]: 0,
    [`eped_peer_advertised${labels}`]: 0,
    [`eped_peer_disabled${labels}`]: 0,
    [`eped_peer_flaps_total${labels}`]: 1,
    eped_peer_metrics_omitted: 390,
  });
  expect(Object.keys(scraped).filter((key) => key.startsWith('eped_peer_up'))).toHaveLength(310);
  site.write(following(file('off')));
  await api.post('reload');
  expect(Object.keys(await metrics(daemon.httpPort)).join()).not.toContain('eped_peer_');

  await daemon.stop();
  const lines = daemon.logs.filter(({ msg }) => msg.includes('withheld: the session is down'));
  const names = new Set(lines.map(({ peer: address }) => address));
  expect(named.filter(({ address }) => !names.has(address))).toEqual([]);
  expect(members.filter(({ address }) => names.has(address)).length).toBeLessThan(200);
  const warnings = daemon.logs.filter(({ suppressed, level }) => suppressed && level === 'warn');
  const counted = warnings.reduce((sum, { changes }) => sum + changes.withheld, lines.length);
  expect(counted).toBeGreaterThanOrEqual(700);
});

test('a listed peer that flaps without end costs few lines, and its last failure is among them', async () => {
  const { api, daemon, router } = await followed({ peers: [transit] }, [a]);
  router.send((peerDown(a) + peerUp(a)).repeat(1000), peerDown(a, { reason: '05' }), peerUp(a));
  await api.until('peers', ([{ flaps, advertised }]) => flaps === 1001 && advertised);
  const [{ lastReason }] = await api.get('peers');
  await daemon.stop();
  const lines = daemon.logs.filter(({ peer: address }) => address === a.address);
  expect(lines.length).toBeLessThan(400);
  expect(lines.slice(-2)).toMatchObject([
    { reason: lastReason },
    { msg: expect.stringMatching(/advertised with label 100000$/) },
  ]);
});
