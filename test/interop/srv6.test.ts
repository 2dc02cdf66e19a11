/** Two other implementations read eped's SRv6 routes (RFC 9514). */
import { expect, test } from 'vitest';
import { ROUTER, startDaemon } from '../support/eped.js';
import { GoBgp, neighbor } from '../support/gobgp.js';
import { describeWith } from '../support/needs.js';
import { dissect } from '../support/pcap.js';
import { RawPeer } from '../support/raw-peer.js';
import { freePort } from '../support/sandbox.js';

const sid = (n) => `2001:db8:c:${n}::`;
const END_X = 5;
const [SET, PERSISTENT] = [0x40, 0x20];

const configFor = (consumer) => ({
  router: ROUTER,
  speaker: { listen: ['127.0.0.1:0'], 'connect-retry': '100ms' },
  srv6: { locator: '2001:db8:c::/48' },
  'peer-sets': [{ name: 'ix', label: 1060, 'srv6-sid': sid(60) }],
  peers: [
    {
      address: '2001:db8:a::2',
      'local-address': '2001:db8:a::1',
      asn: 4200000000,
      'router-id': '10.0.0.1',
      label: 1012,
      'srv6-sid': sid(12),
      weight: 5,
      sets: [{ name: 'ix', weight: 3 }],
      adjacencies: [
        { 'link-id': 1, address: '2001:db8:b::2', label: 1032, 'srv6-sid': sid(32), weight: 7 },
      ],
    },
  ],
  consumers: [{ address: '127.0.0.1', export: { dataplanes: ['mpls', 'srv6'] }, ...consumer }],
});

describeWith(['gobgp4'], 'GoBGP 4 as the consumer', () => {
  test('reads each SRv6 SID beside its label, and loses them with the peer', async () => {
    const port = await freePort();
    const neighbors = [neighbor('127.0.0.1', ROUTER.asn)];
    const gobgp = await GoBgp.start({ version: 4, port, neighbors });
    const { site } = await startDaemon(configFor({ port }));
    await expect.poll(async () => Object.keys(await gobgp.rib()).length).toBe(5);
    expect(await gobgp.sids()).toEqual(['adj 1032', 'node 1012 set 1060']);

    const routes = Object.entries(await gobgp.rib());
    const attributeOf = (words) =>
      routes.find(([name]) => name.includes(words))[1].attrs.find(({ type }) => type === 29);
    const structure = { local_block: 32, local_node: 16, local_func: 16, local_arg: 0 };
    const peering = (flags, weight) => ({
      srv6_endpoint_behavior: { endpoint_behavior: END_X, flags: 0, algorithm: 0 },
      srv6_bgp_peer_node_sid: { flags, weight, peer_as: 4200000000, peer_bgp_id: '10.0.0.1' },
      srv6_sid_structure: structure,
    });
    const nlri = (n) => `BGP ROUTER ID: 192.0.2.3} SRv6_SID: {SIDs: ${sid(n)}}`;
    expect(attributeOf(nlri(12)).srv6_sid).toEqual(peering(PERSISTENT, 5));
    expect(attributeOf(nlri(60)).srv6_sid).toEqual(peering(SET | PERSISTENT, 3));
    expect(attributeOf('LINK: 1->0').link.srv6_end_x_sid).toMatchObject({
      endpoint_behavior: END_X,
      flags: PERSISTENT,
      algorithm: 0,
      weight: 7,
      sids: [sid(32)],
      sid_structure: structure,
    });

    await site.json('drain', '2001:db8:a::2');
    await expect
      .poll(async () => Object.keys(await gobgp.rib()))
      .toEqual([expect.stringContaining('NLRI { NODE')]);
  });
});

describeWith(['tshark'], 'tshark', () => {
  test('reads every SRv6 TLV but 1251, which it does not know', async () => {
    const daemon = await startDaemon(configFor({ passive: true }));
    const { messages } = await RawPeer.sync(daemon.port);
    const srv6 = 'bgp.ls.sr.tlv.srv6';
    const found = await dissect(messages, {
      complaint: '_ws.expert.message',
      capabilities: `${srv6}_capabilities.flags`,
      sid: 'bgp.ls.tlv.srv6_sid_info.sid',
      behavior: `${srv6}_endpoint_behavior.endpoint_behavior`,
      endX: `${srv6}_endx_sid.sid`,
      endXBehavior: `${srv6}_endx_sid.endpoint_behavior`,
      endXFlags: `${srv6}_endx_sid.flags`,
      endXWeight: `${srv6}_endx_sid.weight`,
      block: `${srv6}_sid_structure.locator_block_len`,
      node: `${srv6}_sid_structure.locator_node_len`,
      function: `${srv6}_sid_structure.fun_len`,
    });
    const structure = { block: '32', node: '16', function: '16' };
    const complaint = 'Unknown BGP-LS Attribute TLV Code (1251)!';
    const expected = [
      { capabilities: '0x0000' },
      { sid: sid(12), behavior: '0x0005', complaint, ...structure },
      { sid: sid(60), behavior: '0x0005', complaint, ...structure },
      { endX: sid(32), endXBehavior: '5', endXFlags: '0x20', endXWeight: '7', ...structure },
    ];
    expect(new Set(found.filter((fields) => Object.keys(fields).length > 0))).toEqual(
      new Set(expected),
    );
  });
});
