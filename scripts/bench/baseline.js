// What bare Node does with the same bytes, as a process of its own. It prints its ports.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';

const [role, file] = process.argv.slice(2);

async function serve(handle) {
  const server = createServer({ noDelay: true }, (socket) => handle(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

const roles = {
  /** Answers an OPEN with the recorded one, and the KEEPALIVE with all the rest. */
  async copy() {
    const recorded = readFileSync(file);
    const open = recorded.readUInt16BE(16);
    return [
      await serve((socket) =>
        socket.once('data', () => {
          socket.write(recorded.subarray(0, open));
          socket.once('data', () => socket.write(recorded.subarray(open)));
        }),
      ),
    ];
  },
  async relay() {
    let out;
    return [
      await serve((socket) => socket.on('data', (chunk) => out.write(chunk))),
      await serve((socket) => (out = socket).write('ready')),
    ];
  },
  discard: async () => [await serve((socket) => socket.resume())],
};

console.log(JSON.stringify(await roles[role]()));
