/** TCP MD5 against GoBGP. The kernel's counters tell a dropped segment from one that never came. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Site } from '../support/eped.js';
import { describeWith } from '../support/needs.js';
import { tempDir, until } from '../support/sandbox.js';
import { ADDRESSES, configOf, network, WAYS } from './network.js';

const KEY = ' 0x10 é#, ';
const { home: HOME, near: NEAR, far: FAR } = ADDRESSES[4];

describeWith(['netns', 'gobgp'], 'TCP MD5', () => {
  test.each(WAYS)(
    '%s: no key and a wrong one fail, and the right one works',
    async (_, family, listen) => {
      const { home, near } = await network();
      const at = ADDRESSES[family];
      const passive = listen.length > 0;
      const { api } = await home.eped([{ address: at.near, passive, password: KEY }], listen);
      const failures = [
        [undefined, passive ? 'TCPMD5NotFound' : 'TCPMD5Unexpected'],
        [KEY.trim(), 'TCPMD5Failure'],
      ];
      for (const [password, counter] of failures) {
        const gobgp = await near.gobgp(at.home, { dials: passive, password });
        if (!passive) await api.post('reset', at.near);
        await (passive ? home : near).drops(counter);
        await gobgp.run.stop('SIGKILL');
      }
      expect(await api.get('consumers')).toMatchObject([{ sent: { messages: { OPEN: 0 } } }]);

      const gobgp = await near.gobgp(at.home, { dials: passive, password: KEY });
      if (!passive) await api.post('reset', at.near);
      await gobgp.learns();
    },
  );

  test.each([WAYS[0], WAYS[4]])(
    '%s: reloads add a key, follow its file, and remove it',
    async (_, __, listen) => {
      const { home, near } = await network();
      const open = { address: NEAR, passive: listen.length > 0 };
      const { api, reload } = await home.eped([open], listen);
      const file = join(tempDir(), 'key');
      for (const password of ['first', 'second', undefined]) {
        writeFileSync(file, `${password}\n`);
        const gobgp = await near.gobgp(HOME, { dials: open.passive, password });
        const consumers = [{ ...open, 'password-file': password && file }];
        expect((await reload(consumers, listen)).body.consumers.reset).toEqual([NEAR]);
        await gobgp.learns();
        expect((await reload(consumers, listen)).body.consumers.reset).toEqual([]);
        expect(await api.get('consumers')).toMatchObject([{ state: 'Established' }]);
        await gobgp.run.stop('SIGKILL');
      }
    },
  );

  test('a timeout names the password as a suspect', async () => {
    const { home } = await network();
    const { daemon } = await home.eped([{ address: NEAR, password: KEY }]);
    expect((await daemon.logged(/timed out/)).reason).toMatch(/both ends agree on password$/);
  });
});

describeWith(['netns'], 'TCP MD5 on a listener', () => {
  const passive = (address, password) => ({ address, passive: true, password });
  const heard = async (knock) => {
    await until('an OPEN', () => knock.stdout.includes('heard'));
    knock.child.kill();
    return true;
  };

  test("one consumer's key does not bind another", async () => {
    const { home, near, far } = await network();
    await home.eped([passive(NEAR, KEY), passive(FAR)], [HOME]);
    const knock = near.knock(HOME);
    await home.drops('TCPMD5NotFound');
    await heard(far.knock(HOME));
    expect(knock.stdout).toBe('');
  });

  test('a refused reload neither adds a key nor removes one', async () => {
    const { home, near, far } = await network();
    const { reload } = await home.eped([passive(NEAR, KEY), passive(FAR)], [HOME]);
    const swapped = [passive(NEAR), passive(FAR, KEY)];
    const { body } = await reload(swapped, [HOME, '10.9.9.9']);
    expect(body.error).toBe(
      'cannot listen on 10.9.9.9:179: the local address is not on this machine',
    );
    await heard(far.knock(HOME));
    const knock = near.knock(HOME);
    await home.drops('TCPMD5NotFound');
    expect(knock.stdout).toBe('');
  });

  test('more keys than the kernel has room for are refused, all of them', async () => {
    const { home, far } = await network();
    const { reload } = await home.eped([passive(FAR)], [HOME]);
    const many = Array.from({ length: 3000 }, (_, n) => passive(`10.3.${n >> 8}.${n & 255}`, KEY));
    const { body } = await reload([passive(FAR, KEY), ...many], [HOME]);
    expect(body.error).toMatch(/^cannot listen on 10.1.0.1:179: .*raise net.core.optmem_max$/);
    await heard(far.knock(HOME));
  });

  test('the key is on the socket before it listens', async () => {
    const { home, near } = await network();
    // Stops the daemon in the very call that listens, before any more of its code can run.
    const hook = `data:text/javascript,import { Server } from 'node:net';
      const { emit } = Server.prototype;
      Server.prototype.emit = function (...args) {
        if (args[0] === 'listening' && this.address().port === 179) {
          console.error('listening');
          process.kill(process.pid, 'SIGSTOP');
        }
        return emit.apply(this, args);
      };`;
    const options = `NODE_OPTIONS=--import=${encodeURI(hook)}`;
    const site = new Site(configOf([passive(NEAR, KEY)], [HOME]));
    const { run } = site.launch({ wrapper: [...home.wrapper, 'env', options] });
    await until('the listener', () => run.stderr.includes('listening'));
    const knock = near.knock(HOME);
    await home.drops('TCPMD5NotFound');
    expect(knock.stdout).toBe('');
  });
});
