import { expect, test } from 'vitest';
import {
  announcement,
  bytes,
  message,
  mpReach,
  mpUnreach,
  ROUTE_REFRESH,
  splitTlvs,
  TYPE,
  update,
} from '../support/bytes.js';
import { loopback, passiveConsumers } from '../support/consumers.js';
import { listening, peer, startDaemon } from '../support/eped.js';
import {
  bgpNlri,
  LOCAL_NODE,
  peerNodeSid,
  REMOTE_NODE,
  sessionNlri,
} from '../support/link-state.js';
import { RawPeer } from '../support/raw-peer.js';

test('received routes are never passed on, and cannot replace or withdraw ours', async () => {
  const daemon = await startDaemon(listening({ consumers: passiveConsumers([{}, {}, {}]) }));
  const sender = await RawPeer.sync(daemon.port, { from: loopback(0) });
  const earlier = await RawPeer.sync(daemon.port, { from: loopback(1) });
  const [ours] = sender.updates;

  sender.send(
    announcement(sessionNlri(9), peerNodeSid(666)),
    announcement(ours.announced[0], peerNodeSid(667)),
    update(mpUnreach(ours.announced[0])),
    message(TYPE.UPDATE, '0000 0015 400101 00 400200 400304 c0000201 400504 00000064', '18 cb0071'),
    // Its answer shows that the rest has been read.
    ROUTE_REFRESH,
  );
  await sender.received(TYPE.UPDATE, 3);
  const later = await RawPeer.sync(daemon.port, { from: loopback(2) });
  await daemon.stop();

  for (const consumer of [sender, earlier, later]) await consumer.ended();
  const routesOf = ({ updates }) => updates.filter(({ endOfRib }) => !endOfRib);
  expect([sender, earlier, later].map(routesOf)).toEqual([[ours, ours], [ours], [ours]]);
});

test('an UPDATE with a lesser error is logged whole, and the session goes on', async () => {
  const daemon = await startDaemon(listening());
  const consumer = await RawPeer.sync(daemon.port);
  const cases = {
    'ORIGIN: undefined value 3 (treat-as-withdraw)': update(
      mpReach(sessionNlri(1)),
      '400101 03 400200 400504 00000064',
    ),
    'BGP-LS Attribute: a TLV ends 7 octets early (attribute discard)': announcement(
      sessionNlri(1),
      '044d 0007',
    ),
    'TLV 256 is out of order, after 257 (NLRI discard)': announcement(
      bgpNlri(2, REMOTE_NODE, LOCAL_NODE),
      '',
    ),
  };
  for (const [n, [words, sent]] of Object.entries(cases).entries()) {
    consumer.send(sent);
    expect(await daemon.logged(/malformed UPDATE/, n + 1)).toMatchObject({
      level: 'warn',
      msg: expect.stringContaining(words),
      update: sent,
    });
  }
  consumer.send(ROUTE_REFRESH);
  await consumer.received(TYPE.UPDATE, 3);
});

test('V and L are both set or both clear, since OpenDaylight and gobmp drop any other SID', async () => {
  const daemon = await startDaemon(
    listening({
      labels: { srgb: '16000-23999' },
      peers: [
        peer(1, { sets: ['a'], adjacencies: [{ 'link-id': 1, index: 2 }] }),
        peer(2, { index: 1, sets: ['b'], adjacencies: [{ 'link-id': 2 }] }),
      ],
      'peer-sets': [{ name: 'a' }, { name: 'b', index: 3 }],
    }),
  );
  const { table } = await RawPeer.sync(daemon.port);
  const sids = splitTlvs(bytes(...table.values())).filter(
    ({ type }) => type >= 1101 && type <= 1103,
  );
  expect(
    sids.map(({ type, value }) => `${type} ${value.length} ${value.toString('hex', 0, 1)}`).sort(),
  ).toEqual([1101, 1102, 1103].flatMap((type) => [`${type} 7 d0`, `${type} 8 10`]));
});
