import { expect, test } from 'vitest';
import { peer } from '../support/eped.js';
import { errorsOf, read, warningsOf } from './reading.js';

const peers = (...entries) => ({ peers: entries.map((more, i) => peer(i + 1, more)) });
const v6 = (n, more) => ({
  address: `2001:db8:1::${n}`,
  'local-address': '2001:db8:1::c',
  ...more,
});
const linkLocal = (id, more) => ({
  address: 'fe80::1',
  'local-address': undefined,
  'link-id': id,
  ...more,
});
const linux = { dataplane: { driver: 'linux', interfaces: ['eth0'] } };
const srv6 = { srv6: { locator: '2001:db8:c::/48' } };
const sid = { 'srv6-sid': '2001:db8:c::1' };

test.each([
  [
    'peers[0].backup: there is no peer "trasnit"; did you mean "transit"?',
    peers({ backup: 'trasnit' }, { name: 'transit' }),
  ],
  ['peers[0].backup: there is no peer "10.9.9.9"', peers({ backup: '10.9.9.9' })],
  ['peers[0].backup: a peer cannot be its own backup', peers({ name: 'a', backup: 'a' })],
  [
    'peers[0].backup: several peers have the address fe80::1',
    peers({ backup: 'fe80::1' }, linkLocal(1), linkLocal(2)),
  ],
  ['peers[0].interface: the data plane needs the interface', { ...linux, ...peers(linkLocal(1)) }],
  [
    "adjacencies[0].address: the data plane needs the neighbour's address",
    { ...linux, ...peers({ adjacencies: [{ 'link-id': 1 }] }) },
  ],
  [
    'dataplane.interfaces[1]: eth0 is listed twice',
    { dataplane: { interfaces: ['eth0', 'eth0'] } },
  ],
  ['dataplane.driver: "vpp" is not one of', { dataplane: { driver: 'vpp' } }],
  ['srv6.locator: a locator is an IPv6 prefix', { srv6: { locator: '10.0.0.0/16' } }],
  ['srv6.locator: a locator is an IPv6 prefix', { srv6: { locator: '2001:db8::/120' } }],
  ['srv6.locator: "fe80::/64" cannot be routed to', { srv6: { locator: 'fe80::/64' } }],
  [
    'srv6.block-length: the locator has only 48 bits',
    { srv6: { ...srv6.srv6, 'block-length': 64 } },
  ],
  ['peers[0].srv6-sid: an SRv6 SID needs srv6.locator', peers(v6(1, sid))],
  ['peers[0].srv6-sid: an SRv6 SID needs an IPv6 next hop', { ...srv6, ...peers(sid) }],
  [
    'peers[0].srv6-sid: 2001:db8:d::1 is outside',
    { ...srv6, ...peers(v6(1, { 'srv6-sid': '2001:db8:d::1' })) },
  ],
  [
    'peers[0].srv6-sid: this is the locator itself',
    { ...srv6, ...peers(v6(1, { 'srv6-sid': '2001:db8:c::' })) },
  ],
  [
    'peers[1].srv6-sid: 2001:db8:c::1 is already used',
    { ...srv6, ...peers(v6(1, sid), v6(2, sid)) },
  ],
])('%s', (error, config) => {
  expect(errorsOf(config)).toEqual([expect.stringContaining(error)]);
});

test.each(['eth0 table 7', 'a\nroute flush', '-force', '../all', '"a', 'a#', 'sixteen-octets-x'])(
  'the interface name %j, which would not stay one word, is refused',
  (name) => {
    const errors = errorsOf({ ...peers({ interface: name }), dataplane: { interfaces: [name] } });
    expect(errors).toEqual(Array(2).fill(expect.stringContaining('is not an interface name')));
  },
);

test.each([
  ['eth0 faces the external peer a', { ...linux, ...peers({ name: 'a', interface: 'eth0' }) }],
  ['turns on MPLS input only for lo', { dataplane: { driver: 'linux' } }],
  ['switches to no backup', peers({ backup: 'auto' })],
  ['no effect without dataplane.driver', { dataplane: { counters: true } }],
  [
    'no SRv6 SIDs without',
    { consumers: [{ address: '127.0.0.1', export: { dataplanes: 'srv6' } }] },
  ],
])('a warning: %s', (warning, config) => {
  expect(warningsOf(config)).toContainEqual(expect.stringContaining(warning));
});

test('a backup may be a peer that only discovery will find', () => {
  const bmp = { listen: '127.0.0.1:0', discover: [{ match: {}, backup: 'Auto' }] };
  const config = read({ ...peers({ backup: '10.9.9.9' }), bmp });
  expect([config.peers[0].backup, config.bmp.discover[0].backup]).toEqual([
    { address: '10.9.9.9' },
    'auto',
  ]);
});
