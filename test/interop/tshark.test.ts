import { expect, test } from 'vitest';
import { CAPABILITY } from '../support/bytes.js';
import { example, listening, ROUTER, startDaemon } from '../support/eped.js';
import { describeWith } from '../support/needs.js';
import { dissect } from '../support/pcap.js';
import { RawPeer } from '../support/raw-peer.js';

const FIELDS = {
  complaint: '_ws.expert.message',
  type: 'bgp.type',
  myAs: 'bgp.open.myas',
  holdTime: 'bgp.open.holdtime',
  id: 'bgp.open.identifier',
  afi: 'bgp.cap.mp.afi',
  safi: 'bgp.cap.mp.safi',
  fourOctetAs: 'bgp.cap.4as',
  cease: 'bgp.notify.minor_error_cease',
  communication: 'bgp.notify.communication',
  attributes: 'bgp.update.path_attribute.type_code',
  asPath: 'bgp.update.path_attribute.as_path_segment.as2',
  as4Path: 'bgp.update.path_attribute.as_path_segment.as4',
  protocol: 'bgp.ls.nlri_node.protocol_id',
  instance: 'bgp.ls.nlri_node.identifier',
  asns: 'bgp.ls.tlv.autonomous_system.id',
  bgpLsId: 'bgp.ls.tlv.bgp_ls_identifier_id',
  routers: 'bgp.ls.tlv.bgp_router_id.id',
  linkId: 'bgp.ls.nlri_link_local_identifier',
  remoteLinkId: 'bgp.ls.nlri_link_remote_identifier',
  from4: 'bgp.ls.nlri_ipv4_interface_address',
  to4: 'bgp.ls.nlri_ipv4_neighbor_address',
  from6: 'bgp.ls.nlri_ipv6_interface_address',
  to6: 'bgp.ls.nlri_ipv6_neighbor_address',
  peerNode: 'bgp.ls.sr.tlv.peer_node.sid',
  peerAdj: 'bgp.ls.sr.tlv.peer_adj.sid',
  peerSet: 'bgp.ls.sr.tlv.peer_set.sid',
  flags: 'bgp.ls.sr.tlv.peer.sid.flags',
  weights: 'bgp.ls.sr.tlv.peer.sid.weight',
  labels: 'bgp.ls.sr.tlv.peer.sid.label',
  indexes: 'bgp.ls.sr.tlv.peer.sid.index',
  nodeName: 'bgp.ls.tlv.node_name_value',
  srgbFirst: 'bgp.ls.sr.tlv.capabilities.sid.label',
  srgbSize: 'bgp.ls.sr.tlv.capabilities.range_size',
  adminGroup: 'bgp.ls.tlv.administrative_group_color_value',
  bandwidth: 'bgp.ls.bandwidth_value',
  teMetric: 'bgp.ls.tlv.te_default_metric_value',
  srlgs: 'bgp.ls.tlv.shared_risk_link_group_value',
  linkName: 'bgp.ls.tlv.link_name_attribute_value',
  delay: 'bgp.ls.igp_te_metric.delay_value',
};

/** Each message of one whole session, as the FIELDS that tshark finds in it. */
async function session(config, theirOpen) {
  const daemon = await startDaemon(config);
  const consumer = await RawPeer.sync(daemon.port, theirOpen);
  await daemon.stop();
  await consumer.ended();

  const messages = await dissect(consumer.messages, FIELDS);
  expect(messages.flatMap(({ complaint }) => complaint ?? [])).toEqual([]);
  return { open: messages[0], routes: messages.slice(2, -2), farewell: messages.at(-1) };
}

describeWith(['tshark'], "tshark, reading the daemon's messages", () => {
  test('finds the topology of RFC 9087', async () => {
    const { routes } = await session(example('rfc9087').config, { asn: 1 });
    const link = (asn, router, from6, to6, more) => ({
      protocol: '7',
      asns: `1,${asn}`,
      bgpLsId: '1000',
      routers: `192.0.2.3,${router}`,
      from6: `2001:db8:${from6}`,
      to6: `2001:db8:${to6}`,
      ...more,
    });
    const [node, set, adjacency] = [{ peerNode: '1' }, { peerSet: '1' }, { peerAdj: '1' }];
    expect(routes).toMatchObject([
      link(2, '192.0.2.4', 'cd::c', 'cd::d', { ...node, labels: '1012', flags: '0xd0' }),
      link(3, '192.0.2.5', 'ce::c', 'ce::e', { ...node, ...set, labels: '1022,1060' }),
      link(3, '192.0.2.6', 'c::c', 'f::f', { ...node, ...set, labels: '1052,1060' }),
      link(3, '192.0.2.6', 'cf1::c', 'cf1::f', {
        ...adjacency,
        labels: '1032',
        linkId: '0x00000001',
      }),
      link(3, '192.0.2.6', 'cf2::c', 'cf2::f', {
        ...adjacency,
        labels: '1042',
        linkId: '0x00000002',
      }),
    ]);
  });

  test('finds indexes, the SRGB, link attributes, and the several PeerSets that GoBGP hides', async () => {
    const { routes } = await session(
      listening({
        router: { ...ROUTER, name: 'edge-1', 'instance-id': 42 },
        labels: { srgb: '16000-23999' },
        'peer-sets': [
          { name: 'a', label: 1060 },
          { name: 'b', index: 7999 },
        ],
        peers: [
          {
            address: '203.0.113.1',
            'local-address': '203.0.113.0',
            asn: 4200000000,
            'router-id': '192.0.2.4',
            index: 12,
            weight: 5,
            sets: [{ name: 'a', weight: 3 }, 'b'],
            link: {
              bandwidth: '10G',
              'te-metric': 10,
              'admin-group': 5,
              srlgs: [7, 8],
              name: 'to-transit',
              delay: '500us',
            },
            adjacencies: [{ 'link-id': 7, 'remote-link-id': 9, label: 1048575, weight: 255 }],
          },
        ],
      }),
    );
    expect(routes).toMatchObject([
      { instance: '42', asns: '64496', nodeName: 'edge-1', srgbFirst: '16000', srgbSize: '8000' },
      {
        asns: '64496,4200000000',
        from4: '203.0.113.0',
        to4: '203.0.113.1',
        peerNode: '1',
        peerSet: '1,1',
        flags: '0x10,0xd0,0x10',
        weights: '5,3,0',
        indexes: '12,7999',
        labels: '1060',
        // Megabits a second.
        bandwidth: '10000',
        teMetric: '0x0000000a',
        adminGroup: '5',
        srlgs: '0x00000007,0x00000008',
        linkName: 'to-transit',
        delay: '500',
      },
      { linkId: '0x00000007', remoteLinkId: '0x00000009', labels: '1048575', weights: '255' },
    ]);
  });

  test('finds the OPEN, AS_TRANS with AS4_PATH, and the Cease', async () => {
    const { open, routes, farewell } = await session(
      listening({
        router: { ...ROUTER, asn: 4200000000 },
        consumers: [{ address: '127.0.0.1', passive: true, asn: 64511, 'allow-external': true }],
      }),
      { asn: 64511, capabilities: [CAPABILITY.bgpLs] },
    );
    expect(open).toEqual({
      type: '1',
      myAs: '23456',
      holdTime: '90',
      id: '192.0.2.3',
      afi: '16388',
      safi: '71',
      fourOctetAs: '4200000000',
    });
    expect(routes).toMatchObject([
      { attributes: '14,1,2,17,29', asPath: '23456', as4Path: '4200000000' },
    ]);
    expect(farewell).toEqual({ type: '3', cease: '2', communication: 'eped is stopping' });
  });
});
