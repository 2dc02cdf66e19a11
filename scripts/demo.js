// `npm start`: the daemon on config/demo.yaml, with its segments and a way to watch them.
import { fileURLToPath } from 'node:url';
import { main } from '../dist/cli/program.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const files = ['--config', 'config/demo.yaml', '--state-dir', '.state'];

process.exitCode = await main(['check', ...files]);
if (process.exitCode === 0) {
  console.log(`
To see them as a controller does, run this in a second terminal:

  npx eped watch 127.0.0.1:1179 --asn 64496 --router-id 192.0.2.200

The labels are kept in .state/. Ctrl-C stops the daemon.
`);
  process.exitCode = await main(['run', ...files]);
}
