import { describe, expect, test } from 'vitest';
import { KEEPALIVE, notification, open } from '../support/bytes.js';
import { Machine } from '../support/machine.js';

/** We are 192.0.2.3 in AS 64496, with out-1 and in-1 both in OpenSent. */
function colliding(settings) {
  const m = Machine.in('OpenSent', settings);
  m.on('accepted', 'in-1');
  return m;
}

describe.each([
  ['out-1', 'in-1'],
  ['in-1', 'out-1'],
])('with the OPEN on %s first', (first, second) => {
  test.each([
    ['a higher identifier', '192.0.2.200', 64496, 'in-1', 'out-1'],
    ['a lower identifier', '192.0.2.2', 64496, 'out-1', 'in-1'],
    ['one that is lower only as a number', '20.0.0.255', 64496, 'out-1', 'in-1'],
    ['an equal identifier and a higher AS', '192.0.2.3', 4200000000, 'in-1', 'out-1'],
    ['an equal identifier and a lower AS', '192.0.2.3', 64495, 'out-1', 'in-1'],
  ])('a peer with %s', (_, id, asn, winner, loser) => {
    const m = colliding({ remoteAs: asn });
    m.receive(first, open({ id, asn }));
    expect(m.receive(second, open({ id, asn }))).toContain(`close ${loser} 6/7`);
    expect(m.receive(winner, KEEPALIVE)).toEqual([`up ${winner}`]);
    expect([[...m.sockets], m.timers.retry]).toEqual([[winner], undefined]);
  });

  test.each(['192.0.2.2', '192.0.2.200'])(
    'a collision does not keep the dead connection, for peer %s',
    (id) => {
      const m = colliding();
      m.receive(first, open({ id }));
      expect(m.receive(first, KEEPALIVE)).toEqual([`up ${first}`]);
      expect([m.expire(`hold ${second}`), m.name]).toEqual([
        [`close ${second} 4/0`],
        'Established',
      ]);
    },
  );

  test.each(['192.0.2.2', '192.0.2.200'])('an established session stands against peer %s', (id) => {
    const m = colliding();
    m.receive(first, open({ id }));
    m.receive(first, KEEPALIVE);
    expect(m.receive(second, open({ id }))).toEqual([`close ${second} 6/7`]);
  });

  test('a bad OPEN costs only its own connection', () => {
    const m = colliding();
    m.receive(first, open());
    expect([m.receive(second, open({ asn: 1 })), m.name]).toEqual([
      [`close ${second} 2/2`],
      'OpenConfirm',
    ]);
  });
});

test("the peer's own verdict is no failure", () => {
  const m = colliding();
  m.receive('out-1', notification(6, 7));
  expect([m.report.failure, [...m.sockets]]).toEqual([false, ['in-1']]);
});

test('a peer that dials again replaces its unfinished connection', () => {
  const m = new Machine({ passive: true });
  m.on('start');
  m.on('accepted', 'in-1');
  m.receive('in-1', open());
  expect(m.on('accepted', 'in-2')).toEqual(['send in-2 OPEN', 'close in-1 6/7']);
});

test('a dial that is still under way is dropped once a session is up', () => {
  const m = Machine.in('Connect');
  m.on('accepted', 'in-1');
  m.receive('in-1', open());
  expect(m.receive('in-1', KEEPALIVE)).toEqual(['close out-1', 'up in-1']);
});
