import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Api } from '../support/api.js';
import { CAPABILITY, tlv8, TYPE } from '../support/bytes.js';
import { listening, Site } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';

const HELPER = {
  capabilities: [CAPABILITY.bgpLs, CAPABILITY.fourOctetAs(64496), tlv8(64, '0078')],
};
const SHUTDOWN = { code: 6, subcode: 2 };
const config = (speaker = { 'graceful-restart': '2m' }) =>
  listening({
    speaker,
    consumers: [1, 2].map((n) => ({ address: `127.0.0.${n}`, passive: true })),
  });
const openOf = (peer) => peer.ofType(TYPE.OPEN)[0].hex;

test('the OPEN has the time and the F bit, and the R bit only until a session has been up', async () => {
  const site = new Site(config());
  await (await site.start()).stop();
  const daemon = await site.start();
  const first = await RawPeer.sync(daemon.port, HELPER);
  expect(openOf(first)).toContain(tlv8(64, '8078 4004 47 80'));
  expect(await new Api(daemon.site).get('consumers')).toMatchObject([
    { gracefulRestart: true },
    { gracefulRestart: null },
  ]);

  // RFC 4724 section 4.2: the peer restarted, and its old connection never closed.
  const second = await RawPeer.sync(daemon.port, HELPER);
  expect(openOf(second)).toContain(tlv8(64, '0078 4004 47 80'));
  await first.ended();
  expect([first.ofType(TYPE.NOTIFICATION), second.table.size]).toEqual([[], 1]);
});

test('without the saved labels the F bit is clear, so that the consumer drops the old routes', async () => {
  const site = new Site(config());
  await (await site.start()).stop();
  rmSync(site.stateDir, { recursive: true });
  const daemon = await site.start();
  expect(openOf(await RawPeer.sync(daemon.port, HELPER))).toContain(tlv8(64, '8078 4004 47 00'));
  // By now it holds this run's routes, which do outlast a lost connection.
  expect(openOf(await RawPeer.sync(daemon.port, HELPER))).toContain(tlv8(64, '0078 4004 47 80'));
});

test('SIGTERM sends a Cease only to a consumer that would not keep the routes anyway', async () => {
  const daemon = await new Site(config()).start();
  const helper = await RawPeer.sync(daemon.port, HELPER);
  const plain = await RawPeer.sync(daemon.port, { from: '127.0.0.2' });
  expect((await daemon.stop()).code).toBe(0);
  await helper.ended();
  expect([helper.ofType(TYPE.NOTIFICATION), helper.table.size]).toEqual([[], 1]);
  expect(await plain.notified()).toMatchObject(SHUTDOWN);
});

test('when it is off, it is not offered, and SIGTERM sends a Cease', async () => {
  const daemon = await new Site(config({})).start();
  const helper = await RawPeer.sync(daemon.port, HELPER);
  expect(openOf(helper)).not.toContain('40044780');
  await daemon.stop();
  expect(await helper.notified()).toMatchObject(SHUTDOWN);
});

test('eped stop sends the Cease, and returns when the state folder is free', async () => {
  const site = new Site(config());
  const daemon = await site.start();
  const helper = await RawPeer.sync(daemon.port, HELPER);
  expect(await site.cli('stop')).toMatchObject({
    code: 0,
    stdout: 'Stopped, with a Cease to 1 consumer.\n',
  });
  await site.start();
  expect(await helper.notified()).toMatchObject(SHUTDOWN);
  expect((await daemon.run.exited).code).toBe(0);
});
