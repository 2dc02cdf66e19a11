/** `show forwarding` for a router that eped does not program. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { peer, Site } from '../support/eped.js';
import { describeWith, TOOLS } from '../support/needs.js';
import { routerC } from '../support/plan.js';
import { RawPeer } from '../support/raw-peer.js';
import { execute } from '../support/sandbox.js';

async function shown(config, ...args) {
  const site = new Site(config);
  await site.start();
  return (await site.cli('show', 'forwarding', ...args)).stdout;
}

const HOSTILE = '$(reboot); `x` "y" \\';
function mixed() {
  const config = routerC(
    { D: { interface: 'eth1', name: HOSTILE } },
    { srv6: { locator: '2001:db8:c::/48' } },
  );
  const linkLocal = peer(2, {
    address: 'fe80::1',
    'local-address': undefined,
    'link-id': 4,
    label: 2002,
  });
  return { ...config, peers: [...config.peers, peer(1, { label: 2001 }), linkLocal] };
}

test('the table is table 1 of RFC 9087', async () => {
  expect(await shown(routerC())).toBe(
    [
      'IN    SID       NAME  ACTION  NEXT-HOP         WEIGHT  STATE',
      '1012  PeerNode  D     pop     2001:db8:cd::d   -       planned',
      '1022  PeerNode  E     pop     2001:db8:ce::e   -       planned',
      '1032  PeerAdj   F1    pop     2001:db8:cf1::f  -       planned',
      '1042  PeerAdj   F2    pop     2001:db8:cf2::f  -       planned',
      '1052  PeerNode  F     pop     2001:db8:cf1::f  1       planned',
      '                              2001:db8:cf2::f  1',
      '1060  PeerSet   as3   pop     2001:db8:ce::e   2       planned',
      '                              2001:db8:cf1::f  1',
      '                              2001:db8:cf2::f  1',
      '',
    ].join('\n'),
  );
});

test('with no driver there is no B flag, whatever the backups, and a drained peer has no entry', async () => {
  const site = new Site(routerC({ D: { backup: 'auto' } }));
  const { table } = await RawPeer.sync((await site.start()).port, { asn: 1 });
  expect([...table.values()][0]).toBe('044d0007d00000000003f4');
  await site.cli('drain', 'D');
  expect(await site.json('show', 'forwarding', '1012')).toMatchObject([
    { label: 1012, state: 'down', reason: 'drained by the operator', nextHops: [] },
  ]);
});

test('the iproute2 format is a script that runs only its own commands, whatever the names', async () => {
  const script = await shown(mixed(), '--format', 'iproute2');
  const run = await execute('bash', ['-e'], {
    input: `PATH=; ip() { echo "$@"; }; modprobe() { :; }
      sysctl() { if [ $1 = -n ]; then echo 0; fi; }\n${script}`,
  });
  const via = (link) => `nexthop via inet6 2001:db8:${link}`;
  expect(run).toMatchObject({ code: 0, stderr: '' });
  expect(run.stdout.split('\n').slice(0, 8)).toEqual([
    '-M route replace 1012 via inet6 2001:db8:cd::d dev eth1',
    '-M route replace 1022 via inet6 2001:db8:ce::e',
    '-M route replace 1032 via inet6 2001:db8:cf1::f',
    '-M route replace 1042 via inet6 2001:db8:cf2::f',
    `-M route replace 1052 ${via('cf1::f')} ${via('cf2::f')}`,
    `-M route replace 1060 ${via('ce::e')} ${via('ce::e')} ${via('cf1::f')} ${via('cf2::f')}`,
    '-M route replace 2001 via inet 198.18.0.1',
    '-6 route replace 2001:db8:c:1:: encap seg6local action End.X nh6 2001:db8:cd::d via 2001:db8:cd::d dev eth1',
  ]);
  expect(script).toContain('|| sysctl -w net.mpls.platform_labels=2003\n');
  expect(script).toMatch(/^# For each interface that labelled packets come in by/m);
  expect(script).toMatch(/^# 2001 .*only if 198.18.0.1 is on a link/m);
  expect(script).toMatch(/^# 2002 .*a link-local next hop needs its interface$/m);
});

test('the commands turn on MPLS input where the file says, and install the behavior that is advertised', async () => {
  const srv6 = { locator: '2001:db8:c::/48', decapsulate: true };
  const config = routerC({}, { srv6, dataplane: { interfaces: ['eth0.7'] } });
  const script = await shown(config, '--format', 'iproute2');
  expect(script).toContain(
    'sysctl -w net.mpls.conf.lo.input=1\nsysctl -w net.mpls.conf.eth0/7.input=1\n',
  );
  expect(script).toContain('action End.DX6 nh6 2001:db8:cd::d ');
  expect(script).not.toContain('End.X');
});

test('the table says where an entry falls short of the weights that are advertised', async () => {
  const config = routerC({ F1: { weight: 255 }, F2: { weight: 1 } });
  expect(await shown(config, '1052')).toMatch(/planned: its weights .* are rounded to 63:1/s);
});

describeWith(['frr'], "FRR's own parser", () => {
  /** vtysh runs inside the tree that it was installed in. */
  function parse(text) {
    const tree = join(TOOLS, 'debian-13');
    const dir = mkdtempSync(join(tree, 'tmp', 'eped-'));
    onTestFinished(() => rmSync(dir, { recursive: true }));
    writeFileSync(join(dir, 'frr.conf'), text);
    return execute('chroot', [tree, 'vtysh', '-C', '-f', join(dir.slice(tree.length), 'frr.conf')]);
  }

  test('accepts the frr format, and would not accept a wrong line', async () => {
    const config = await shown(mixed(), '--format', 'frr');
    expect(config).toContain(
      'mpls lsp 1052 2001:db8:cf1::f implicit-null\nmpls lsp 1052 2001:db8:cf2::f implicit-null\n',
    );
    expect(config).toContain('mpls lsp 2001 198.18.0.1 implicit-null\n');
    expect(config).toMatch(/^! 1060 .*FRR shares equally/m);
    expect((await parse(config)).code).toBe(0);
    expect((await parse(config.replace('implicit-null', 'pop'))).code).not.toBe(0);
  });
});
