// Ends standard error with the processor time and the most memory that the process took.
import { writeSync } from 'node:fs';

process.on('exit', () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const seconds = Math.round((userCPUTime + systemCPUTime) / 1e5) / 10;
  writeSync(2, JSON.stringify({ seconds, megabytes: Math.round(maxRSS / 1024) }));
});
