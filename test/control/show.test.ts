/** `eped show`, as an operator reads it. */
import { expect, test } from 'vitest';
import { formatUptime } from '../../src/cli/show/format.js';
import { initiation, listed } from '../support/bmp.js';
import { notification, sizeOf, u8 } from '../support/bytes.js';
import { peer, ROUTER } from '../support/eped.js';
import { followed } from '../support/followed.js';
import { RawPeer } from '../support/raw-peer.js';

const [a, b, c] = [1, 2, 3].map((n) => peer(n));
const NOT_UP = 'withheld: BMP has not reported the session up';

/** What the command prints, with every uptime as the same text. */
async function show(site, ...args) {
  const { code, stdout, stderr } = await site.cli('show', ...args);
  expect([code, stderr]).toEqual([0, '']);
  return stdout
    .replace(/\b\d\d:\d\d:\d\d\b/g, 'HH:MM:SS')
    .trimEnd()
    .split('\n');
}

const edge = () =>
  followed(
    {
      router: { ...ROUTER, name: 'edge-1' },
      peers: [
        listed(a, {
          name: 'transit-a',
          label: 1012,
          sets: ['transit'],
          adjacencies: [{ 'link-id': 1, name: 'east' }],
        }),
        listed(b, { name: 'transit-b', sets: [{ name: 'transit', weight: 3 }] }),
      ],
      'peer-sets': [{ name: 'transit', label: 1060 }],
      consumers: [{ address: '127.0.0.1', passive: true, name: 'controller' }],
      bmp: { discover: [{ match: {} }] },
    },
    [a, c],
  );

test('peers, labels, routes and topology', async () => {
  const { site } = await edge();
  expect(await show(site, 'peers')).toEqual([
    'SID        NAME       ADDRESS     LINK  AS     ROUTER-ID  LABEL   SETS       STATE',
    'PeerNode   transit-a  198.18.0.1  -     64501  10.0.0.1   1012    transit:1  advertised',
    '  PeerAdj  east       -           1     64501  10.0.0.1   100000  -          advertised',
    `PeerNode   transit-b  198.18.0.2  -     64502  -          100001  transit:3  ${NOT_UP}`,
    'PeerNode   -          198.18.0.3  -     64503  10.0.0.3   100002  -          advertised',
  ]);
  expect(await site.json('show', 'peers')).toMatchObject([
    {
      address: a.address,
      asn: a.asn,
      routerId: '10.0.0.1',
      label: 1012,
      advertised: true,
      reason: null,
    },
    { routerId: null, label: 100001, advertised: false, reason: expect.any(String) },
    { discovered: true },
  ]);
  expect((await show(site, 'peers', 'transit-a')).join('\n')).toMatch(
    /Local address +198.19.255.254\n[^]*Label +1012, pinned\n[^]*\n1 +east +100000 /,
  );
  expect(await show(site, 'labels', '100002')).toEqual([
    'LABEL   SID       ADDRESS     AS     SOURCE      STATE',
    '100002  PeerNode  198.18.0.3  64503  discovered  in use',
  ]);
  const routes = await show(site, 'routes');
  expect(routes).toHaveLength(5);
  expect(routes).toContainEqual(
    expect.stringMatching(/^PeerNode +1012 +VLP +0 +1060:1 .* 198.19.255.254 -> 198.18.0.1/),
  );

  expect(await show(site, 'topology')).toEqual([
    'router edge-1 192.0.2.3 AS64496',
    '├── set transit  label 1060  advertised',
    '│   ├── peer transit-a 198.18.0.1 AS64501  label 1012  advertised',
    '│   │   └── link 1 east to transit-a  label 100000  advertised',
    `│   └── peer transit-b 198.18.0.2 AS64502  label 100001  ${NOT_UP}`,
    '└── peer 198.18.0.3 AS64503  label 100002  advertised',
  ]);
  expect(await site.cli('show', 'peers', 'nobody')).toMatchObject({
    code: 1,
    stderr: 'eped: there is no peer "nobody"\n',
  });
  expect(await site.cli('show', 'topology', '--format', 'svg')).toMatchObject({ code: 2 });
});

test('consumers and status', async () => {
  const { site, daemon, consumer } = await edge();
  // As ExaBGP answers these routes.
  consumer.send(notification(3, 10));
  await consumer.ended();
  await RawPeer.sync(daemon.port, { holdTime: 60 });
  const error = 'received NOTIFICATION 3/10 (UPDATE Message Error, Invalid Network Field)';
  const [header, row] = await show(site, 'consumers');
  expect(row).toMatch(/^controller +127.0.0.1 +64496 +Established +HH:MM:SS +4 +0 /);
  expect(row.slice(header.indexOf('LAST-ERROR'))).toBe(error);

  const fields = (lines) => Object.fromEntries(lines.map((line) => line.split(/ {2,}/)));
  expect(fields(await show(site, 'consumers', 'controller'))).toMatchObject({
    State: expect.stringMatching(/^Established for HH:MM:SS/),
    Timers: 'hold 60s, keepalive 20s',
    Capabilities: 'BGP-LS, route refresh, 4-octet AS 64496',
    Sessions: '2',
    Routes: '4 sent, 0 pending',
    'Errors received': '3/10 (1 time)',
    'Last error': `${error} (HH:MM:SS ago)`,
  });
  expect(fields(await show(site, 'status'))).toMatchObject({
    Ready: 'yes',
    Consumers: '1 of 1 established',
    'PeerNode SIDs': '2 advertised, 1 withheld',
    Labels: '5 in use, 0 resting, 99997 free in 100000-199999',
    BMP: `connected, listening on 127.0.0.1:${daemon.bmpPort}`,
    'BMP from': '127.0.0.1 (edge-1) for HH:MM:SS',
  });
});

test('names from the file and text from the wire stay text', async () => {
  const name = '"]; n0 -> x [label="\\N <b>`$$&amp;#1; fa:fa-x direction TB style %%\\';
  const fromWire = '\x1b[2J\r\n\x9b\u202e"';
  const text = Buffer.from(fromWire).toString('hex');
  const farewell = notification(6, 2, u8(sizeOf(text)), text);
  const { site, daemon, router, consumer, api } = await followed(
    { peers: [listed(a, { name, sets: [name] })], 'peer-sets': [{ name }] },
    [a],
  );
  router.send(initiation(fromWire)).down(a, { reason: `03 ${farewell}` });
  consumer.send(farewell);
  await consumer.ended();
  await api.until('peers', ([{ advertised }]) => !advertised);

  const hidden = /[\p{Cc}\p{Cf}]/u;
  for (const topic of ['peers', 'consumers', 'status']) {
    const lines = await show(site, topic);
    expect(lines.join(''), topic).not.toMatch(hidden);
    expect(
      lines.filter((line) => line.includes('\\u001b[2J')),
      topic,
    ).toHaveLength(1);
  }
  expect(daemon.run.stdout.replaceAll('\n', '')).not.toMatch(hidden);

  // Every line is one of a few forms, and a label decodes to the name.
  const dot = (await show(site, 'topology', '--format', 'dot')).slice(3, -1);
  const dotLabels = dot.map(
    (line) =>
      /^ {2}n\d \[label="((?:[^"\\]|\\.)*)"(?:, style=dashed, color=red)?\];$/.exec(line)?.[1],
  );
  expect(dot.filter((_, n) => !dotLabels[n])).toEqual(['  n0 -> n1;', '  n1 -> n2;']);
  expect(dotLabels[2].replace(/\\(["\\])/g, '$1').replaceAll('&amp;', '&')).toContain(
    `set ${name}`,
  );

  const mermaid = (await show(site, 'topology', '--format', 'mermaid')).slice(1, -1);
  const labels = mermaid.map(
    (line) => /^ {2}n\d\["((?:[\w .,:/()-]|#\d+;|<br>)*)"\](?::::withheld)?$/.exec(line)?.[1],
  );
  expect(mermaid.filter((_, n) => !labels[n])).toEqual(['  n0 --> n1', '  n1 --> n2']);
  expect(labels[2]).not.toMatch(/fa:|direction|style/);
  expect(labels[2].replace(/#(\d+);/g, (_, code) => String.fromCodePoint(code))).toContain(
    `set ${name}`,
  );
});

test.each([
  [0, '00:00:00'],
  [3599.9, '00:59:59'],
  [86_399, '23:59:59'],
  [3 * 86_400 + 4 * 3600, '3d04h'],
])('an uptime of %d seconds is %s', (seconds, text) => {
  expect(formatUptime(seconds)).toBe(text);
});
