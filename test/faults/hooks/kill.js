// kill -9 at disk step number KILL_STEP, once the event loop has had KILL_TURNS more turns to send
// whatever it wrongly would.
import { writeSync } from 'node:fs';
import { setImmediate as turn } from 'node:timers/promises';
import { onDiskStep } from './disk-steps.js';

let steps = Number(process.env.KILL_STEP);

onDiskStep(async (name) => {
  if (steps-- > 0) return;
  for (let turns = Number(process.env.KILL_TURNS); turns > 0; turns--) await turn();
  writeSync(2, name);
  process.kill(process.pid, 'SIGKILL');
});
