/** A whole table to new consumers: eped, GoBGP reflecting the same routes, and a copy of the bytes. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { Api } from '../../test/support/api.js';
import { listening, Site } from '../../test/support/eped.js';
import { GoBgp, neighbor } from '../../test/support/gobgp.js';
import { describeWith } from '../../test/support/needs.js';
import { freePort, until } from '../../test/support/sandbox.js';
import { median, repeat, report } from './report.js';
import { baseline, Counter, counters, memoryOf, peers } from './rig.js';

const MANY = 50;

/** Milliseconds from Established to the last route at the last of `count` consumers. */
async function sync(port, routes, count = 1, record = undefined) {
  // GoBGP turns a neighbour away for a while after its last session, and cannot send at all with
  // a hold time of 0.
  const open = (n) =>
    until('a session', () =>
      Counter.open(port, { n, holdTime: 90, record }).catch(() => undefined),
    );
  const consumers = await Promise.all(Array.from({ length: count }, (_, i) => open(i + 1)));
  const start = performance.now();
  for (const consumer of consumers) consumer.establish();
  const ends = await Promise.all(consumers.map((consumer) => consumer.reach(routes)));
  await Promise.all(consumers.map((consumer) => consumer.close()));
  return Math.max(...ends) - start;
}

async function reflector(site, config, routes) {
  const port = await freePort();
  const client = { 'route-reflector': { config: { 'route-reflector-client': true } } };
  const neighbors = [
    neighbor('127.0.0.1', 64496),
    ...counters(MANY).map(({ address }) => neighbor(address, 64496, client)),
  ];
  const gobgp = await GoBgp.start({ port, neighbors });
  await new Api(
    site.write({ ...config, consumers: [...config.consumers, { address: '127.0.0.1', port }] }),
  ).post('reload');
  const summary = () => gobgp.cli('global', 'rib', 'summary', '-a', 'ls');
  await until('GoBGP to have the routes', async () =>
    (await summary()).includes(`Path: ${routes}`),
  );
  return { gobgp, port };
}

describeWith(['gobgp'], 'sync', () => {
  test.each([1000, 10_000])('%i peers', async (count) => {
    const routes = 3 * count;
    const target = (most) => (count === 10_000 ? most : undefined);
    const config = listening({ peers: peers(count), consumers: counters(MANY) });
    const site = new Site(config);
    const daemon = await site.start();
    const api = new Api(site);

    const first = await repeat(5, () => sync(daemon.port, routes));
    const memory = memoryOf(daemon);
    const shared = median([...first, ...(await repeat(10, () => sync(daemon.port, routes)))]);
    const afterChange = async (consumers) => {
      for (const action of ['drain', 'undrain']) await api.post(action, config.peers[0].address);
      return sync(daemon.port, routes, consumers);
    };
    const fresh = median(await repeat(9, () => afterChange(1)));
    const many = median(await repeat(5, () => afterChange(MANY)));

    const chunks = [];
    await sync(daemon.port, routes + 1, 1, (chunk) => chunks.push(chunk));
    writeFileSync(join(site.dir, 'bytes'), Buffer.concat(chunks));
    const [copyPort] = await baseline('copy', join(site.dir, 'bytes'));
    const copy = median(await repeat(15, () => sync(copyPort, routes)));

    const { gobgp, port } = await reflector(site, config, routes);
    const theirs = median(await repeat(5, () => sync(port, routes)));
    const theirMemory = memoryOf(gobgp);
    const theirMany = median(await repeat(3, () => sync(port, routes, MANY)));

    const what = `${routes.toLocaleString('en')} routes`;
    report(`${what} to a new consumer`, 'ms', shared, 'GoBGP', theirs, target(1 / 20));
    report('The same', 'ms', shared, 'raw copy', copy, target(3));
    report('The same, first after a change', 'ms', fresh, 'GoBGP', theirs, target(1 / 20));
    report('The same', 'ms', fresh, 'raw copy', copy, target(3));
    report(
      `${what} to ${MANY} at once, after a change`,
      'ms',
      many,
      'GoBGP',
      theirMany,
      target(1 / 20),
    );
    report(
      `Resident memory with ${what}, after five syncs`,
      'MB',
      memory.now,
      'GoBGP',
      theirMemory.now,
      target(0.7),
    );
    report('Its peak until then', 'MB', memory.peak, 'GoBGP', theirMemory.peak);
  });
});
