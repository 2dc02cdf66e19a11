import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { listening, peer, Site } from '../support/eped.js';
import { RawPeer } from '../support/raw-peer.js';

const CONFIG = listening({
  labels: { srgb: '16000-23999' },
  peers: [
    peer(1, {
      name: 'a',
      label: 1012,
      sets: [{ name: 's', weight: 3 }],
      adjacencies: [{ 'link-id': 7, index: 5 }],
    }),
    peer(2, { advertise: false }),
  ],
  'peer-sets': [{ name: 's' }],
});

test('it prints each segment with its label and state, and writes nothing', async () => {
  const site = new Site(CONFIG);
  const { code, stdout, stderr } = await site.cli('check');
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout.split('\n').filter(Boolean)).toEqual(
    [
      /^SID +NAME +ADDRESS .*LABEL .*STATE/,
      /^PeerNode +a +198.18.0.1 .*64501 +10.0.0.1 +1012 +s:3 .*advertised/,
      /^ +PeerAdj .* 7 .*16005 \(index 5\) .*advertised/,
      /^PeerNode .*198.18.0.2 .*100000 .*withheld: switched off/,
      /^PeerSet +s .*100001 .*advertised/,
      /is valid: 3 routes, 1 consumer/,
    ].map((line) => expect.stringMatching(line)),
  );
  expect(readdirSync(site.dir)).toEqual(['eped.yaml']);
});

test('--json gives the same as data', async () => {
  expect(await new Site(CONFIG).json('check')).toMatchObject({
    routes: 3,
    peers: [
      {
        address: '198.18.0.1',
        asn: 64501,
        routerId: '10.0.0.1',
        label: 1012,
        advertised: true,
        reason: null,
        adjacencies: [{ linkId: 7, label: 16005, index: 5 }],
      },
      { label: 100000, advertised: false, reason: expect.stringContaining('advertise: false') },
    ],
    peerSets: [{ name: 's', label: 100001, members: 1, advertised: true }],
    warnings: [],
  });
});

test("beside a running daemon it uses that daemon's labels, and leaves them alone", async () => {
  const site = new Site(listening());
  const daemon = await site.start();
  const store = () => readFileSync(join(site.stateDir, 'labels.json'), 'utf8');
  const before = store();

  site.write(listening({ peers: [peer(2), peer(1)] }));
  expect((await site.json('check')).peers).toMatchObject([{ label: 100001 }, { label: 100000 }]);
  site.write(listening({ peers: [peer(2, { label: 100000 })] }));
  expect(await site.cli('check')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('cannot have label 100000'),
  });
  expect(store()).toBe(before);
  expect((await RawPeer.sync(daemon.port)).labels).toEqual([100000]);
});

test('a warning has its place, and does not fail the check', async () => {
  const site = new Site('router: {asn: 1, router-id: 10.0.0.1}\nconsumers:\n');
  const warning = `${site.file}:2:1: consumers: there is no one to advertise to`;
  expect(await site.cli('check')).toMatchObject({ code: 0, stderr: `warning: ${warning}\n` });
  expect((await site.json('check')).warnings).toEqual([warning]);
});

test.each(['check', 'run'])(
  '%s gives every error of a wrong file, and exits 2',
  async (command) => {
    const site = new Site('router:\n  asn: 0\n  router-id: "\\u202e"\n');
    const { code, stdout, stderr } = await site.cli(command);
    expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
    expect(stderr.trimEnd().split('\n')).toEqual([
      expect.stringContaining(`${site.file}:2:8: router.asn: `),
      expect.stringContaining(`${site.file}:3:14: router.router-id: "\\u202e"`),
    ]);
    expect(readdirSync(site.dir)).toEqual(['eped.yaml']);
  },
);

test('a damaged store exits 1', async () => {
  const site = new Site(CONFIG);
  mkdirSync(site.stateDir);
  writeFileSync(join(site.stateDir, 'labels.json'), '');
  expect(await site.cli('check')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('is damaged'),
  });
});
