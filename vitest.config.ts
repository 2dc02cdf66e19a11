import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** These take minutes, so the others should run beside them and not before them. */
const LONGEST = /test\/(packets\/|lab\/|interop\/outages)/;

class LongestFirst extends BaseSequencer {
  async sort(files) {
    const isLong = ({ moduleId }) => Number(LONGEST.test(moduleId));
    return (await super.sort(files)).sort((a, b) => isLong(b) - isLong(a));
  }
}

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    reporters: ['default', './test/support/skip-reporter.ts'],
    // Limits for a test that hangs. None of them is a measure of speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { requireAssertions: true, poll: { timeout: 60_000, interval: 25 } },
    // Most tests wait for other processes, so even a small machine runs several files at once.
    maxWorkers: 3,
    sequence: { sequencer: LongestFirst },
  },
});
