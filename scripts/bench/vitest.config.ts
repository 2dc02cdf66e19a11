import { defineConfig } from 'vitest/config';

// Vitest only starts and cleans up after the benchmarks, which share the tests' helpers.
export default defineConfig({
  test: {
    include: ['scripts/bench/*.bench.ts'],
    reporters: ['./test/support/skip-reporter.ts', ['default', { summary: false }]],
    fileParallelism: false,
    disableConsoleIntercept: true,
    testTimeout: 1_800_000,
  },
});
