/** Real routers' Route Monitoring, judged by what tshark reads in the same bytes. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BMP, bmpMessage, peerHeader } from '../support/bmp.js';
import { peer, ROUTER } from '../support/eped.js';
import { capturePath, describeWith, tool } from '../support/needs.js';
import { pcap } from '../support/pcap.js';
import { FLAG, unicastPeerUp } from '../support/route-monitoring.js';
import { execute, tempDir } from '../support/sandbox.js';
import { key, rig } from './rig.js';

const PATH = 'bgp.update.path_attribute';
const FIELDS = {
  type: ['bmp.type'],
  peerType: ['bmp.peer.type'],
  flags: ['bmp.peer.flags'],
  peer: ['bmp.peer.ip.addr', 'bmp.peer.ipv6.addr'],
  safi: [`${PATH}.mp_reach_nlri.safi`, `${PATH}.mp_unreach_nlri.safi`],
  announced: ['bgp.nlri_prefix', 'bgp.mp_reach_nlri_ipv4_prefix', 'bgp.mp_reach_nlri_ipv6_prefix'],
  withdrawn: [
    'bgp.withdrawn_prefix',
    'bgp.mp_unreach_nlri_ipv4_prefix',
    'bgp.mp_unreach_nlri_ipv6_prefix',
  ],
  lengths: ['bgp.prefix_length'],
  origin: [`${PATH}.origin`],
  asns: [`${PATH}.as_path_segment.as2`, `${PATH}.as_path_segment.as4`],
  nextHop: ['next_hop', 'mp_reach_nlri.next_hop.ipv4', 'mp_reach_nlri.next_hop.ipv6'].map(
    (name) => `${PATH}.${name}`,
  ),
};

let reading;

/** Each message of each capture, with a list of tshark's values for each of FIELDS. */
async function read() {
  const names = readdirSync(capturePath('bmp')).filter((name) => name.endsWith('.bmp'));
  const messages = names.flatMap((name) => {
    const [stream, own] = [readFileSync(capturePath(`bmp/${name}`)), []];
    for (let at = 0; at < stream.length;) {
      own.push({ name, hex: stream.toString('hex', at, (at += stream.readUInt32BE(at + 1))) });
    }
    return own;
  });
  const file = join(tempDir(), 'bmp.pcap');
  writeFileSync(file, pcap(messages.map(({ hex }) => hex)));
  const wanted = Object.values(FIELDS).flatMap((each) => each.flatMap((field) => ['-e', field]));
  const args = ['-r', file, '-d', 'tcp.port==179,bmp', '-T', 'json', ...wanted];
  const packets = JSON.parse((await execute(tool('tshark'), args)).stdout);
  return messages.map((message, i) => {
    const { layers } = packets[i]._source;
    const values = Object.entries(FIELDS).map(([name, fields]) => [
      name,
      fields.flatMap((field) => layers[field] ?? []),
    ]);
    return { ...message, ...Object.fromEntries(values) };
  });
}

const isMonitoring = ({ type }) => Number(type[0]) === BMP.routes;

/** Applies tshark's reading of an UPDATE to a map of prefixes. Returns those that it names. */
function apply(table, { safi, announced, withdrawn, lengths, origin, asns, nextHop }) {
  if (safi.some((each) => each !== '1')) return [];
  const prefixes = [...withdrawn, ...announced].map((address, i) => `${address}/${lengths[i]}`);
  const path = {
    origin: Number(origin[0]),
    asns: asns.map(Number),
    nextHop: nextHop.at(-1)?.replace('::ffff:', ''),
  };
  for (const [i, prefix] of prefixes.entries()) {
    // FRR 8.0 reports some routes with no next hop, and those count as withdrawn (RFC 7606).
    if (i < withdrawn.length || !path.nextHop) table.delete(prefix);
    else table.set(prefix, path);
  }
  return prefixes;
}

const otherFaults = ({ faults }) => faults.filter((each) => !each.includes('NEXT_HOP is missing'));

function held(routes, prefix) {
  const path = routes.exact(key(prefix));
  const asns = path?.asPath.flatMap((segment) => segment.asns);
  return path && { origin: path.origin, asns, nextHop: path.nextHop };
}

describeWith(['tshark', 'captures'], 'Route Monitoring captures', () => {
  test("every UPDATE, given to one global peer, has tshark's meaning", async () => {
    const updates = (await (reading ??= read())).filter(isMonitoring);
    // An internal one, so that no AS is taken off the front of a path.
    const a = peer(1, { asn: ROUTER.asn });
    const { connect, routesOf, seen } = rig();
    const router = connect(unicastPeerUp(a, { addPath: true }));
    const table = new Map();
    let compared = 0;
    for (const update of updates) {
      const flags = FLAG.postPolicy | (Number(update.flags[0] ?? 0) & FLAG.twoOctetAs);
      const body = peerHeader(a, { flags }) + update.hex.slice(2 * 48);
      router.send(bmpMessage(BMP.routes, body, Number(update.hex.slice(0, 2))));
      for (const prefix of apply(table, update)) {
        expect(held(routesOf(a), prefix), `${prefix} in ${update.hex}`).toEqual(table.get(prefix));
        compared++;
      }
      expect(routesOf(a).size, update.hex).toBe(table.size);
    }
    expect(compared).toBeGreaterThan(500);
    expect(otherFaults(seen)).toEqual([]);
  });

  test.each(['pre-policy', 'post-policy'])(
    'each stream as it is leaves the %s routes of its global peers',
    async (routes) => {
      const messages = await (reading ??= read());
      const viewFlags = routes === 'post-policy' ? FLAG.postPolicy : 0;
      let compared = 0;
      for (const capture of new Set(messages.map(({ name }) => name))) {
        const { open, station, routesOf, seen } = rig({ routes, routerId: undefined });
        const [router, tables] = [open(), new Map()];
        for (const message of messages.filter(({ name }) => name === capture)) {
          router.send(message.hex);
          const [type, [address]] = [Number(message.type[0]), message.peer];
          if (message.peerType[0] !== '0') continue;
          if (type === BMP.up && !tables.has(address)) tables.set(address, new Map());
          if (type === BMP.down) tables.delete(address);
          const isView = (message.flags[0] & (FLAG.postPolicy | FLAG.adjRibOut)) === viewFlags;
          const isPeer = tables.has(address) && address !== '0.0.0.0';
          if (!isMonitoring(message) || !isView || !isPeer) continue;
          for (const prefix of apply(tables.get(address), message)) {
            expect(held(routesOf({ address }), prefix)).toEqual(tables.get(address).get(prefix));
            compared++;
          }
        }
        const total = [...tables.values()].reduce((sum, table) => sum + table.size, 0);
        expect([capture, station.routes.stats.routes, otherFaults(seen)]).toEqual([
          capture,
          total,
          [],
        ]);
      }
      expect(compared).toBeGreaterThan(0);
    },
  );
});
