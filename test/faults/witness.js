// A healthy consumer with a 3 s hold time, in a process of its own so that the test's load cannot
// starve it. Usage: witness.js PORT FROM OPEN KEEPALIVE. It prints a line for each change of state.
import { connect } from 'node:net';

const [port, from, ...messages] = process.argv.slice(2);
const [open, keepalive] = messages.map((hex) => Buffer.from(hex, 'hex'));

const socket = connect({ host: '127.0.0.1', port, localAddress: from }).setNoDelay(true);
socket.write(Buffer.concat([open, keepalive]));
setInterval(() => socket.write(keepalive), 500);

const end = (why) => {
  console.log(`down: ${why}`);
  process.exit(1);
};
let heardAt = performance.now();
let longest = 0;
socket.on('data', () => {
  const silence = performance.now() - heardAt;
  heardAt += silence;
  if (silence > 3000) end('the hold time ran out');
  if (silence > longest) console.log(Math.ceil((longest = silence)));
});
socket.on('error', (error) => end(error.message)).on('close', () => end('closed'));
