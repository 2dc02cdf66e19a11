/** Tables and completion on a real terminal. */
import { expect, test } from 'vitest';
import { plural } from '../../src/cli/output.js';
import { listening, peer, startDaemon } from '../support/eped.js';
import { describeWith } from '../support/needs.js';
import { Terminal } from '../support/terminal.js';

const V6 = { address: '2001:db8:1::a506:4500:1', 'local-address': '2001:db8:1::1' };
const withoutAges = (text) => text.replace(/\d\d:\d\d:\d\d/g, 'hh:mm:ss');
const envOf = ({ stateDir }, more) => ({ env: { EPED_STATE_DIR: stateDir, ...more } });

describeWith(['shells'], 'on a terminal', () => {
  test('tables fit 80 columns, keep every address, label and reason, and have colour', async () => {
    const peers = [
      peer(1, { name: '東京-transit', sets: ['transit'] }),
      peer(2, { name: 'a-very-long-name-of-an-exchange-peer-0002', asn: 4200000002, ...V6 }),
      ...Array.from({ length: 298 }, (_, i) => peer(i + 3, { name: `ix-${i + 3}` })),
    ];
    const { site } = await startDaemon(listening({ peers, 'peer-sets': [{ name: 'transit' }] }));
    await site.cli('drain', 'ix-3');

    const topics = ['peers', 'labels', 'routes', 'consumers', 'forwarding', 'status'];
    const screens = {};
    for (const topic of topics) {
      const terminal = await Terminal.after(`eped show ${topic}`, envOf(site));
      const joined = terminal.screen('-J').replace(/ +$/gm, '');
      expect(joined, topic).toBe(terminal.screen());
      screens[topic] = terminal;
    }
    const lines = screens.peers.screen().split('\n');
    expect([...lines.slice(0, 5), lines.at(-2)]).toEqual([
      'SID       NAME                ADDRESS                  LABEL   FLAPS  STATE',
      'PeerNode  東京-transit        198.18.0.1               100000  0      advertised',
      'PeerNode  a-very-lo…eer-0002  2001:db8:1::a506:4500:1  100001  0      advertised',
      'PeerNode  ix-3                198.18.0.3               100002  0      withheld',
      '    drained by the operator',
      '(--wide also shows AS, ROUTER-ID, SETS, SINCE)',
    ]);
    expect(screens.peers.screen('-e')).toContain('\x1b[32madvertised');

    expect((await site.cli('show', 'peers')).stdout).toMatch(/^SID .* LABEL +SETS +STATE\n/);
    const piped = (await site.cli('show', 'peers', '--wide')).stdout;
    const wide = await Terminal.after('eped show peers --wide', envOf(site, { NO_COLOR: '1' }));
    expect(withoutAges(wide.screen('-J', '-e').replace(/ +$/gm, ''))).toBe(
      withoutAges(`${piped}END`),
    );
  });

  test.each([
    ['bash', 'bash --norc', 'source <(eped completion bash)'],
    ['zsh', 'zsh -f', 'autoload compinit; compinit -u -D; source <(eped completion zsh)'],
    [
      'fish',
      'fish --no-config',
      'set -g fish_autosuggestion_enabled 0; eped completion fish | source',
    ],
  ])('%s completes commands, flags, files and names', async (_, shell, setup) => {
    const peers = [peer(1, { name: 'odd $(name); x' }), peer(2, { name: 'transit-a', ...V6 })];
    const { site } = await startDaemon(listening({ peers, 'peer-sets': [{ name: 'exchange' }] }));
    const terminal = new Terminal(shell, { columns: 200, ...envOf(site) });
    terminal.type(`${setup}; touch edge.yaml; echo REA''DY\n`);
    await expect.poll(() => terminal.screen()).toContain('READY');

    for (const [typed, completed] of [
      ['eped und', 'eped undrain'],
      ['eped sh topology --format=mer', 'eped sh topology --format=mermaid'],
      ['eped check edg', 'eped check edge.yaml'],
      ['eped show routes --cons', 'eped show routes --consumer'],
      ['eped drain --dry', 'eped drain --dry-run'],
      ['eped show events --set exc', 'eped show events --set exchange'],
      ['eped drain tra', 'eped drain transit-a'],
      ['eped show peers 2001:db8:1::a', `eped show peers ${V6.address}`],
    ]) {
      terminal.type(`\x15${typed}\t`);
      await expect.poll(() => terminal.screen(), { timeout: 15000 }).toContain(completed);
    }
    terminal.type('\x15eped drain od\t');
    await expect.poll(() => terminal.screen()).toMatch(/eped drain '?odd/);
    terminal.type('\n');
    await expect.poll(() => terminal.screen()).toContain('odd $(name); x is withheld');
  });
});

test('plurals', () => {
  const nouns = ['entry', 'prefix', 'address', 'key', 'SID'];
  expect(nouns.map((noun) => plural(0, noun)).join()).toBe(
    '0 entries,0 prefixes,0 addresses,0 keys,0 SIDs',
  );
  expect(plural(1, 'entry')).toBe('1 entry');
});
