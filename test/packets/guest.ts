// A Linux guest with MPLS and SRv6, which sees this machine's files read-only. QEMU's `restrict`
// cuts it off from every network; a few of its ports are forwarded from loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { request } from 'node:http';
import { dirname, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { TOOLS } from '../support/needs.js';
import { freePort } from '../support/sandbox.js';

const GUEST_PORTS = { agent: 7000, control: 7001, bgp: 1179, bmp: 11019, http: 9179 };

export const quote = (word) => `'${String(word).replaceAll("'", `'\\''`)}'`;

export class Guest {
  ports = {};
  console = '';

  /** `qemuOptions` are further arguments for QEMU. */
  static async boot(qemuOptions = []) {
    const guest = new Guest();
    const forwards = [];
    for (const [name, port] of Object.entries(GUEST_PORTS)) {
      guest.ports[name] = await freePort();
      forwards.push(`hostfwd=tcp:127.0.0.1:${guest.ports[name]}-:${port}`);
    }
    const init = `
      export TMPDIR=/run PATH=${quote(dirname(process.execPath))}:/usr/sbin:/usr/bin:/sbin:/bin
      ip link set lo up && ip link set eth0 up && ip address add 10.0.2.15/24 dev eth0
      exec node ${quote(join(import.meta.dirname, 'agent.js'))}`;
    const command = Buffer.from(init).toString('base64');
    guest.qemu = spawn('qemu-system-x86_64', [
      ...['-nodefaults', '-no-reboot', '-display', 'none', '-serial', 'stdio', '-m', '2048'],
      ...['-nic', ['user,model=virtio-net-pci,restrict=on,ipv6=off', ...forwards].join()],
      ...['-virtfs', 'local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap'],
      ...['-kernel', join(TOOLS, 'guest/vmlinuz'), '-initrd', join(TOOLS, 'guest/initramfs.gz')],
      ...['-append', `console=ttyS0 quiet panic=-1 mitigations=off command=${command}`],
      ...qemuOptions,
    ]);
    guest.exited = once(guest.qemu, 'close');
    process.once('exit', () => guest.qemu.kill('SIGKILL'));
    await new Promise((resolve, reject) => {
      for (const pipe of [guest.qemu.stdout, guest.qemu.stderr]) {
        pipe.on('data', (text) => {
          guest.console += text;
          if (guest.console.includes('the agent is listening')) resolve();
        });
      }
      guest.exited.then(() => reject(new Error(`the guest stopped: ${guest.console}`)), reject);
    });
    return guest;
  }

  /** One of the agent's methods. */
  async call(...methodAndArgs) {
    const options = { host: '127.0.0.1', port: this.ports.agent, method: 'POST', agent: false };
    const [response] = await once(request(options).end(JSON.stringify(methodAndArgs)), 'response');
    const { result, error } = await json(response);
    if (error) throw new Error(error);
    return result;
  }

  /** The output of a script that must succeed. */
  async sh(script) {
    const { code, stdout, stderr } = await this.call('sh', script);
    if (code !== 0) throw new Error(`${script}\nfailed in the guest: ${stdout}${stderr}`);
    return stdout;
  }

  /** The output of lines that must succeed, for a command such as `ip -n egress -j`. Quicker than `sh`. */
  async batch(command, ...lines) {
    const output = await this.call('batch', command, lines);
    if (output.includes('Command failed'))
      throw new Error(`${command}: ${lines.join('; ')}\n${output}`);
    return output;
  }

  /** Each folder holds a module with those that it needs, which may be loaded already. */
  load(...modules) {
    return this.sh(`
      for module in ${modules.join(' ')}; do
        for file in /run/modules/$module/*.ko; do insmod $file 2>/dev/null || true; done
        test -d /sys/module/$module
      done`);
  }

  async stop() {
    this.qemu.kill('SIGKILL');
    await this.exited;
  }
}
