// Each SIGUSR2 collects the garbage, and prints the bytes that are still held.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

process.on('SIGUSR2', () => {
  // The second waits for the buffers that the first let go.
  collect();
  collect();
  const { heapUsed, external, rss } = process.memoryUsage();
  console.error(JSON.stringify({ held: heapUsed + external, rss }));
});
