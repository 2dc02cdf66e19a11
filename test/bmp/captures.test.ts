/** Streams and messages from real routers, judged by the events that come with them. */
import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BmpStream, noMessages } from '../../src/bmp/stream.js';
import { decodeInitiation, decodePeerDown, decodePeerUp } from '../../src/wire/bmp.js';
import { Api } from '../support/api.js';
import { FakeRouter, following } from '../support/bmp.js';
import { bytes, ipv4, ipv6 } from '../support/bytes.js';
import { startDaemon } from '../support/eped.js';
import { capturePath, captureRows, describeWith } from '../support/needs.js';
import { RawPeer } from '../support/raw-peer.js';

const DECODERS = {
  'peer-up': decodePeerUp,
  'peer-down': decodePeerDown,
  initiation: decodeInitiation,
  termination: () => undefined,
};

function captures() {
  const names = readdirSync(capturePath('bmp')).filter((name) => name.endsWith('.bmp'));
  expect(names.length).toBeGreaterThanOrEqual(9);
  return names.map((name) => ({
    name,
    stream: readFileSync(capturePath(`bmp/${name}`)),
    ...JSON.parse(
      readFileSync(capturePath(`bmp/${name.replace(/bmp$/, 'expected.json')}`), 'utf8'),
    ),
  }));
}

function replay(chunks) {
  const [counts, messages] = [noMessages(), []];
  const stream = new BmpStream(counts, (type, body) => {
    if (type in DECODERS) messages.push([type, DECODERS[type](body)]);
  });
  for (const chunk of chunks) stream.push(chunk);
  return { counts, messages };
}

/** In pieces of these sizes, over and over. */
function* cut(stream, sizes) {
  for (let at = 0, n = 0; at < stream.length; n++) {
    yield stream.subarray(at, (at += sizes[n % sizes.length]));
  }
}

const known = (address) => (address === '0.0.0.0' ? undefined : address);
const isGlobal = (event) => event.peer_type === 0 && event.rd === '0:0';

function expectedMessage(event) {
  const header = {
    global: isGlobal(event),
    peerType: event.peer_type,
    distinguisher: event.rd === '0:0' ? undefined : event.rd,
    address: event.peer_address,
    asn: event.peer_as,
    routerId: known(event.peer_bgp_id),
  };
  if (event.event === 'peer_down') return ['peer-down', { ...header, reason: expect.any(String) }];
  const sent = { asn: event.local_as, routerId: known(event.local_bgp_id) };
  return ['peer-up', { ...header, localAddress: known(event.local_address), sent }];
}

function expectedCounts({ stats = 0, ...others }) {
  const renamed = Object.entries(others).map(([name, count]) => [name.replace('_', '-'), count]);
  return { ...noMessages(), ...Object.fromEntries(renamed), statistics: stats };
}

describeWith(['captures'], 'BMP captures', () => {
  test('each stream gives its events, whole and in pieces', () => {
    for (const { name, stream, events, message_counts } of captures()) {
      const whole = replay([stream]);
      expect(whole.counts, name).toEqual(expectedCounts(message_counts));
      const aboutPeers = whole.messages.filter(([type]) => type.startsWith('peer'));
      expect(aboutPeers, name).toMatchObject(events.map(expectedMessage));

      const sizes = fc.array(fc.integer({ min: 1, max: 1500 }), { minLength: 1 });
      for (const each of [[1], [5], [6], [7], ...fc.sample(sizes, 10)]) {
        expect(replay(cut(stream, each)), `${name} in pieces of ${each}`).toEqual(whole);
      }
    }
  });

  test('each stream leaves a daemon advertising the external global sessions that are up', async () => {
    let advertised = 0;
    for (const { name, stream, events, message_counts, peers_up_at_end } of captures()) {
      const self = events.find(({ local_as }) => local_as > 0);
      const router = { asn: self.local_as, 'router-id': self.local_bgp_id };
      const daemon = await startDaemon(
        following({ router, peers: [], bmp: { discover: [{ match: {} }] } }),
      );
      const api = new Api(daemon.site);
      const wanted = peers_up_at_end.filter(
        (each) => isGlobal(each) && ![0, router.asn].includes(each.peer_as),
      );
      const total = Object.values(message_counts).reduce((a, b) => a + b);

      // The second connection replaces the first, as after a reconnect.
      for (const [round, sizes] of [[stream.length], [3, 211, 1460]].entries()) {
        const { socket } = await FakeRouter.connect(daemon.bmpPort);
        for (const piece of cut(stream, sizes))
          await new Promise((done) => socket.write(piece, done));
        await daemon.logged(/has listed/, round + 1);
        const { bmp } = await api.until('status', ({ bmp, routes }) => {
          const read = Object.values(bmp.messages).reduce((a, b) => a + b);
          return read === total * (round + 1) && routes === wanted.length;
        });
        expect(bmp.errors, name).toEqual({ badBody: 0, badHeader: 0, refused: 0 });
        const peers = await api.get('peers');
        expect(
          peers.map((p) => [p.address, p.asn, p.routerId, p.localAddress]).sort(),
          name,
        ).toEqual(
          wanted.map((p) => [p.peer_address, p.peer_as, p.peer_bgp_id, p.local_address]).sort(),
        );
      }

      const nlris = [...(await RawPeer.sync(daemon.port, { asn: router.asn })).table.keys()];
      for (const { peer_address: address } of wanted) {
        const last = address.includes(':') ? ipv6(address) : ipv4(address);
        expect(
          nlris.filter((nlri) => nlri.endsWith(last)),
          address,
        ).toHaveLength(1);
      }
      advertised += nlris.length;
      await daemon.stop();
    }
    expect(advertised).toBeGreaterThanOrEqual(12);
  });

  test('single messages from other projects', () => {
    const down = (address, reason) => [
      ['peer-down', expect.objectContaining({ address, asn: 65536, reason })],
    ];
    const read = captureRows('bmp-messages.jsonl').map(({ name, hex }) => {
      const whole = replay([bytes(hex)]);
      expect(replay(cut(bytes(hex), [1])), name).toEqual(whole);
      return [name, whole.messages];
    });
    expect(Object.fromEntries(read)).toMatchObject({
      'routecore-peer-down-reason3-70b': down(
        '2001:db8::1',
        'the peer closed it with 6/2 (Cease, Administrative Shutdown)',
      ),
      'routecore-peer-down-reason2-51b': down('127.0.0.1', 'the router closed it'),
      'routecore-peer-down-reason1-no-data-49b': down('2001:db8::1', 'the router closed it'),
      'routecore-initiation-108b': [['initiation', 'xr3']],
      'routecore-termination-12b': [['termination', undefined]],
      'netgauze-route-mirroring-71b': [],
      'netgauze-termination-14b': [['termination', undefined]],
      'netgauze-termination-30b': [['termination', undefined]],
    });
  });
});
