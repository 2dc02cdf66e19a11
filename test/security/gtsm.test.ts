/** GTSM across a router. `near` is one hop from eped, and `far` is two. */
import { expect, test } from 'vitest';
import { describeWith, tool } from '../support/needs.js';
import { until } from '../support/sandbox.js';
import { ADDRESSES, network, WAYS } from './network.js';

describeWith(['netns', 'gobgp'], 'GTSM', () => {
  test.each(WAYS)(
    '%s: a consumer two hops away needs ttl-security 2',
    async (_, family, listen) => {
      const { home, far } = await network();
      const at = ADDRESSES[family];
      const passive = listen.length > 0;
      const within = (hops) => [{ address: at.far, passive, 'ttl-security': hops }];
      // GoBGP in turn drops whatever did not leave eped with TTL 255.
      const gobgp = await far.gobgp(at.home, { dials: passive, gtsm: 254 });
      const { api, reload } = await home.eped(within(1), listen);
      await home.drops('TCPMinTTLDrop');
      expect(await api.get('consumers')).toMatchObject([{ sent: { messages: { OPEN: 0 } } }]);
      await reload(within(2), listen);
      await gobgp.learns();
    },
  );

  test.each([4, 6])(
    'IPv%i: consumers that share a listener each keep their own limit',
    async (family) => {
      const { home, near, far } = await network();
      const at = ADDRESSES[family];
      const consumers = [
        { address: at.near, passive: true },
        { address: at.far, passive: true, 'ttl-security': 1 },
      ];
      const { daemon, reload } = await home.eped(consumers, ['[::]']);
      const distant = await far.knock(at.home).exited;
      expect(distant.stdout).not.toContain('heard');
      await daemon.logged(/^refused .*: its TTL is 254, and ttl-security needs at least 255$/);
      const plain = near.knock(at.home);
      await until('an OPEN', () => plain.stdout.includes('heard'));

      // Once it is in, the limit holds for each later segment.
      await reload([consumers[0], { ...consumers[1], 'ttl-security': 2 }], ['[::]']);
      const admitted = far.knock(at.home);
      await until('an OPEN', () => admitted.stdout.includes('heard'));
      await far.sh(`ip -${family} route change default via ${at.beyond} hoplimit 254`);
      const dropped = await home.counter('TCPMinTTLDrop');
      await admitted.stop();
      await expect.poll(() => home.counter('TCPMinTTLDrop')).toBeGreaterThan(dropped);
    },
  );

  test('a reload takes it off a listener', async () => {
    const { home, near } = await network();
    const consumer = { address: ADDRESSES[4].near, passive: true };
    const { reload } = await home.eped([{ ...consumer, 'ttl-security': 1 }], ['0.0.0.0']);
    const knock = near.knock(ADDRESSES[4].home);
    await home.drops('TCPMinTTLDrop');
    expect(knock.stdout).toBe('');
    await reload([consumer], ['0.0.0.0']);
    await until('an OPEN', () => knock.stdout.includes('heard'));
  });
});

describeWith(['netns', 'gobgp', 'tshark'], 'every packet of a GTSM session has TTL 255', () => {
  const closed = (api) => api.until('consumers', ([{ state }]) => state !== 'Established');
  const ENDINGS = {
    'eped stops': ({ daemon }) => daemon.stop(),
    'the consumer sends a Cease': async ({ gobgp, api, at }) => {
      await gobgp.cli('neighbor', at.home, 'disable');
      await closed(api);
    },
    'the consumer closes only after eped has gone': async ({ gobgp, daemon }) => {
      gobgp.run.child.kill('SIGSTOP');
      await daemon.stop();
      gobgp.run.child.kill('SIGCONT');
      await until('GoBGP to close', () => gobgp.run.stdout.includes('Peer Down'));
    },
  };
  const cases = [WAYS[1], WAYS[4]].flatMap(([way, ...rest]) =>
    Object.keys(ENDINGS).map((ending) => [way, ending, ...rest]),
  );

  test.each(cases)('%s, when %s', async (_, ending, family, listen) => {
    const { home, near } = await network();
    const at = ADDRESSES[family];
    const fields = ['tcp.dstport', 'tcp.flags', family === 4 ? 'ip.ttl' : 'ipv6.hlim'];
    const capture = near.launch(
      ...[tool('tshark'), '-lni', 'to-home', '-f', `tcp and src host ${at.home}`, '-Tfields'],
      ...fields.flatMap((field) => ['-e', field]),
    );
    const packets = () =>
      capture.stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => line.split('\t'));
    /** Once a packet to this port is seen, the capture runs and holds all earlier ones. */
    const mark = (port) =>
      until('the capture', async () => {
        await home.run('bash', '-c', `! : <>/dev/tcp/${at.near}/${port}`);
        return packets().some(([to]) => to === port);
      });
    await mark('7');

    const passive = listen.length > 0;
    const gobgp = await near.gobgp(at.home, { dials: passive, password: 'both', gtsm: 255 });
    const consumer = { address: at.near, passive, password: 'both', 'ttl-security': 1 };
    const eped = await home.eped([consumer], listen);
    await gobgp.learns();
    await ENDINGS[ending]({ ...eped, gobgp, at });
    await mark('9');
    await capture.stop();

    const session = packets().filter(([to]) => to !== '7' && to !== '9');
    const [FIN, SYN, RST] = [1, 2, 4];
    expect(session[0][1] & SYN).toBe(SYN);
    expect(session.some(([, flags]) => flags & (FIN | RST))).toBe(true);
    expect(session.filter(([, , ttl]) => ttl !== '255')).toEqual([]);
  });
});
