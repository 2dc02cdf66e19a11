import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { watch } from '../../src/cli/watch.js';
import {
  announcement,
  END_OF_RIB,
  KEEPALIVE,
  mpReach,
  mpUnreach,
  notification,
  open,
  tlv,
  tlv8,
  TYPE,
  u8,
  update,
} from '../support/bytes.js';
import { eped, example, launchEped, startDaemon } from '../support/eped.js';
import {
  bgpNlri,
  labelSid,
  LOCAL_NODE,
  peerNodeSid,
  REMOTE_NODE,
  sessionNlri,
} from '../support/link-state.js';
import { RawPeer } from '../support/raw-peer.js';
import { freePort, until } from '../support/sandbox.js';

const IDENTITY = ['--asn', '64496', '--router-id', '192.0.2.201'];
const route = (n, label) => announcement(sessionNlri(n), peerNodeSid(label));
const linesOf = (text) => text.split('\n').slice(0, -1);
const withText = (text) => Buffer.from(text, 'latin1').toString('hex');

/** `eped watch`, connected to a speaker that has yet to say anything. */
async function connected(...flags) {
  const listener = await RawPeer.listen();
  const name = `127.0.0.1:${listener.port}`;
  // Only the test of the quiet table may end by silence.
  const run = launchEped(['watch', name, ...IDENTITY, '--quiet-time', '1h', ...flags]);
  const speaker = await listener.next();
  await speaker.received(TYPE.OPEN);
  const printed = (count) => until(`${count} lines`, () => linesOf(run.stdout).length >= count);
  return { listener, name, run, speaker, printed };
}

/** What `watch --once` makes of these messages. */
async function watchOnce(messages, ...flags) {
  const { name, run, speaker } = await connected('--once', ...flags);
  await speaker.establish();
  speaker.send(...messages);
  return { ...(await run.exited), name, speaker };
}

describe('--once', () => {
  test("prints the daemon's segments as a table", async () => {
    const { port } = await startDaemon(example('draft-02').config);
    const { code, stdout } = await eped([
      'watch',
      `127.0.0.1:${port}`,
      ...IDENTITY,
      '--asn',
      'AS1',
      '--once',
    ]);
    expect([code, ...linesOf(stdout)]).toEqual([
      0,
      'KIND      SID   FLAGS  WEIGHT  SETS  ROUTER       PEER         LINK',
      'PeerNode  1012  VLP    0       -     3.3.3.3 AS1  4.4.4.4 AS2  1.0.1.1 -> 1.0.1.2',
      'PeerNode  1022  VLP    0       1060  3.3.3.3 AS1  6.6.6.6 AS3  1.0.2.1 -> 1.0.2.2',
      'PeerNode  1052  VLP    0       1060  3.3.3.3 AS1  5.5.5.5 AS3  3.3.3.3 -> 1.0.5.2',
      'PeerAdj   1032  VLP    0       -     3.3.3.3 AS1  5.5.5.5 AS3  id 1/0 -> 1.0.3.2',
      'PeerAdj   1042  VLP    0       -     3.3.3.3 AS1  5.5.5.5 AS3  id 2/0 -> 1.0.4.2',
      '',
      `5 routes from 127.0.0.1:${port}.`,
    ]);
  });

  test('--json prints the table as it stands at End-of-RIB, and leaves with a Cease', async () => {
    const last = announcement(
      sessionNlri(1),
      peerNodeSid(1012, { flags: 0xf0, weight: 7 }) + tlv(1200, 'abcd'),
    );
    // An empty UPDATE is the End-of-RIB of another family.
    const sent = [
      route(1, 16),
      route(2, 17),
      update(),
      last,
      update(mpUnreach(sessionNlri(2))),
      END_OF_RIB,
    ];
    const { code, stdout, speaker } = await watchOnce(sent, '--json');
    expect(code).toBe(0);
    expect(JSON.parse(stdout)).toEqual([
      {
        nlri: {
          type: 'link',
          protocolId: 7,
          identifier: '0',
          local: { asn: 64496, routerId: '192.0.2.3' },
          remote: { asn: 64500, routerId: '192.0.2.4' },
          link: { interfaceAddresses: ['203.0.113.0'], neighborAddresses: ['203.0.113.1'] },
          hex: sessionNlri(1),
        },
        attribute: {
          sids: [{ kind: 'peer-node', label: 1012, flags: 'VLBP', weight: 7 }],
          unknown: [{ type: 1200, hex: 'abcd' }],
          errors: [],
          warnings: [],
        },
      },
    ]);
    expect(await speaker.notified()).toMatchObject({ code: 6, subcode: 2 });
  });

  test('stops when the table goes quiet, and counts the routes that are not EPE', async () => {
    const { name, run, speaker } = await connected('--once', '--quiet-time', '200ms');
    const isis = tlv(1, '02 0000000000000000', tlv(256, tlv(515, '000000000001')));
    // In one write, so that no silence can come between the session and its route.
    speaker.send(open(), KEEPALIVE, announcement(isis, ''));
    expect(await run.exited).toMatchObject({
      code: 0,
      stdout: `0 routes from ${name}, and 1 other BGP-LS route not shown.\n`,
    });
  });

  test('drops a route for a bad descriptor, and only the TLV for a bad attribute', async () => {
    const { code, stdout, stderr } = await watchOnce(
      [
        announcement(bgpNlri(2, LOCAL_NODE, REMOTE_NODE, tlv(260, 'cb0071')), peerNodeSid(16)),
        announcement(bgpNlri(2, LOCAL_NODE, tlv(257, tlv(512, '0000fbf4'))), peerNodeSid(17)),
        announcement(sessionNlri(1), tlv(1102, 'd000') + labelSid(1103, 1060)),
        announcement(sessionNlri(2), `${peerNodeSid(18)}04`),
        route(3, 19),
        update(mpReach(sessionNlri(3)), '400200 400504 00000064'),
        END_OF_RIB,
      ],
      '--json',
    );
    const table = JSON.parse(stdout).map(({ nlri, attribute }) => [
      nlri.hex,
      attribute.sids.map(({ label }) => label),
    ]);
    expect([code, ...table]).toEqual([0, [sessionNlri(1), [1060]], [sessionNlri(2), []]]);
    expect(linesOf(stderr)).toEqual(
      [
        /dropped the route 0002.*: TLV 260 ends 1 octet early$/,
        /dropped the route 0002.*: the remote node has no BGP Router-ID/,
        /dropped an attribute: TLV 1102 has length 2/,
        /BGP-LS Attribute: .*\(attribute discard\)$/,
        /ORIGIN is missing \(treat-as-withdraw\)$/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  });
});

describe('without --once', () => {
  test('prints each change, and the loss and return of the session', async () => {
    const { listener, name, run, speaker, printed } = await connected();
    await speaker.establish();
    speaker.send(route(1, 1012), END_OF_RIB);
    speaker.send(
      route(1, 1012),
      route(2, 1022),
      route(2, 1023),
      update(mpUnreach(sessionNlri(1), sessionNlri(9))),
    );
    speaker.send(notification(6, 4));
    const again = await listener.next();
    await again.establish();
    again.send(route(1, 1012), END_OF_RIB);
    await printed(9);
    const { code, stdout, stderr } = await run.stop('SIGINT');

    const line = (sign, label, n) =>
      `${sign} PeerNode  ${label}  flags VLP  weight 0  at 192.0.2.3 AS64496  to 192.0.2.4 AS64500  link 203.0.113.0 -> 203.0.113.${n}`;
    expect(
      linesOf(stdout)
        .slice(3)
        .map((each) => each.replace(/^\d\d:\d\d:\d\d /, '')),
    ).toEqual([
      `1 route from ${name}.`,
      line('+', 1022, 2),
      line('+', 1023, 2),
      line('-', 1012, 1),
      line('-', 1023, 2),
      line('+', 1012, 1),
    ]);
    expect([code, ...linesOf(stderr)]).toEqual([
      0,
      `${name}: received NOTIFICATION 6/4 (Cease, Administrative Reset)`,
      `${name}: connected again`,
    ]);
  });

  test('--json prints one event a line', async () => {
    const { run, speaker, printed } = await connected('--json');
    await speaker.establish();
    speaker.send(route(1, 1012), END_OF_RIB, update(mpUnreach(sessionNlri(1))));
    await printed(3);
    const { code, stdout } = await run.stop();
    const segment = { nlri: { hex: sessionNlri(1) }, attribute: { sids: [{ label: 1012 }] } };
    expect(code).toBe(0);
    expect(linesOf(stdout).map((each) => JSON.parse(each))).toMatchObject([
      { event: 'announce', time: expect.stringMatching(/^\d{4}-.*Z$/), ...segment },
      { event: 'end-of-rib', routes: 1 },
      { event: 'withdraw', ...segment },
    ]);
  });

  test.each([[[]], [['--json']]])(
    'lets no control character reach the terminal %j',
    async (flags) => {
      const { run, speaker } = await connected(...flags);
      const hostile = '\x1b[2J\x9b31m\r\n\x7f';
      const named = (n) =>
        announcement(sessionNlri(n), tlv(1026, withText(hostile)) + tlv(1098, withText(hostile)));
      const farewell = Buffer.from(`${hostile}\u202e`);
      await speaker.establish();
      speaker.send(
        named(1),
        END_OF_RIB,
        named(2),
        notification(6, 2, u8(farewell.length), farewell.toString('hex')),
      );
      await until('the farewell', () => run.stderr.includes('6/2'));
      const { stdout, stderr } = await run.stop();
      for (const output of [stdout, stderr]) {
        expect(output).toContain(String.raw`\u001b[2J\u009b31m\r\n\u007f`);
        expect(output).toMatch(/^[ -~\n]*$/);
      }
    },
  );
});

describe('failures', () => {
  test.each([
    ['hangs up', ({ socket }) => socket.end(), 'is this address one of its neighbours?'],
    [
      'expects another AS',
      (speaker) => speaker.send(notification(2, 2)),
      'Bad Peer AS); set --asn',
    ],
    [
      'lacks BGP-LS',
      (speaker) => speaker.send(open({ capabilities: [tlv8(1, '0001 00 01')] })),
      'does not offer BGP-LS',
    ],
    [
      'is no BGP speaker',
      (speaker) => speaker.send(withText('SSH-2.0-OpenSSH_9.2p1\r\n')),
      'the marker is not all ones',
    ],
    [
      'leaves in mid-table',
      (speaker) => speaker.send(open(), KEEPALIVE, route(1, 16), notification(6, 8)),
      'Out of Resources',
    ],
  ])('a speaker that %s is exit 1, with one line and no table', async (_, act, words) => {
    const { run, speaker } = await connected('--once');
    act(speaker);
    const { code, stdout, stderr } = await run.exited;
    expect([code, stdout, ...linesOf(stderr)]).toEqual([1, '', expect.stringContaining(words)]);
  });

  test('a closed port is exit 1', async () => {
    const name = `127.0.0.1:${await freePort()}`;
    expect(await eped(['watch', name, ...IDENTITY])).toMatchObject({
      code: 1,
      stderr: `eped: ${name}: connection refused\n`,
    });
  });

  test('an interrupted --once is exit 1', async () => {
    const { run, speaker } = await connected('--once', '--json');
    await speaker.establish();
    expect(await run.stop('SIGINT')).toMatchObject({
      code: 1,
      stdout: '',
      stderr: 'eped: stopped before the table was complete\n',
    });
  });

  test('a port that stays silent is given up on', async () => {
    const server = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
    await once(server, 'listening');
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    // It runs in this process, whose signals are not its own.
    const signals = vi.spyOn(process, 'on').mockReturnThis();
    onTestFinished(() => {
      signals.mockRestore();
      vi.useRealTimers();
      server.close();
    });
    const watching = watch(
      { host: '127.0.0.1', port: server.address().port },
      { asn: 64496, routerId: '192.0.2.201', quietTime: 3000 },
    );
    const [socket] = await once(server, 'connection');
    await once(socket, 'data');
    vi.advanceTimersByTime(15_000);
    await expect(watching).rejects.toThrow('no session after 15s');
  });

  test.each([
    [['127.0.0.1:1'], "required option '--asn"],
    [['127.0.0.1:0', ...IDENTITY], 'HOST:PORT'],
    [['127.0.0.1:1', ...IDENTITY, '--router-id', '0.0.0.0'], '--router-id'],
    [['127.0.0.1:1', ...IDENTITY, '--local-address', '::1'], 'must be an IPv4 address'],
  ])('the call %j is exit 2', async (args, words) => {
    expect(await eped(['watch', ...args])).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(words),
    });
  });
});
