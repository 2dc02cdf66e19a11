/** FRR's zebra on a router in the guest. It runs inside the tree that it was installed in. */
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { TOOLS } from '../support/needs.js';
import { quote } from './guest.js';

const TREE = join(TOOLS, 'debian-13');
const WRITABLE = ['run', 'tmp', 'var/tmp', 'var/lib/frr', 'etc/frr'];

export class GuestFrr {
  /** mgmtd, zebra and `daemons` in that network namespace, until the end of the test. One at a time. */
  static async start(guest, namespace, daemons = []) {
    const frr = Object.assign(new GuestFrr(), { guest, namespace });
    const inTree = (path) => quote(join(TREE, path));
    onTestFinished(() =>
      guest.sh(`
        kill -9 $(cat /run/frr/*.pid) || true
        umount -l ${[...WRITABLE, 'proc', 'dev'].map(inTree).join(' ')}; rm -r /run/frr`),
    );
    await guest.sh(`
      for folder in ${WRITABLE.map(inTree).join(' ')}; do mount -t tmpfs -o mode=777 frr "$folder"; done
      mount --bind /proc ${inTree('proc')}; mount --bind /dev ${inTree('dev')}
      mkdir -m 777 /run/frr ${inTree('run/frr')}; mount --bind /run/frr ${inTree('run/frr')}
      touch ${inTree('etc/frr/vtysh.conf')}`);
    await frr.run(
      ['mgmtd', 'zebra', ...daemons].map((name) => `/usr/lib/frr/${name} -d -P 0`).join('\n'),
    );
    return frr;
  }

  /** A script among the tree's programs, which include a newer iproute2. */
  run(script) {
    return this.guest.sh(
      `ip netns exec ${this.namespace} chroot ${quote(TREE)} sh -ec ${quote(script)}`,
    );
  }

  /** Text in the syntax of frr.conf. */
  configure(text) {
    return this.run(`printf '%s\\n' ${quote(text)} >/tmp/more.conf; vtysh -f /tmp/more.conf`);
  }
}
