/** `npm run test:quick`: the suites that need no outside tool and take well under a minute together. */
import { defineConfig } from 'vitest/config';
import whole from './vitest.config.js';

export default defineConfig({
  test: {
    ...whole.test,
    include: [
      'test/{wire,bgp,labels,forwarding,routes}/*.test.ts',
      'test/steering/steering.test.ts',
    ],
  },
});
