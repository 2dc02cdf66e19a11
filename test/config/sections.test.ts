/** Weights, discovery, listeners, and values that come from the environment. */
import { afterEach, expect, test, vi } from 'vitest';
import { peer } from '../support/eped.js';
import { errorsOf, read, warningsOf } from './reading.js';

afterEach(() => vi.unstubAllEnvs());

const consumer = (more) => ({ consumers: [{ address: '127.0.0.1', ...more }] });
const bmp = (more) => ({ bmp: { listen: '127.0.0.1', ...more } });

test.each([
  [
    [undefined, undefined, undefined],
    [0, 0, 0],
  ],
  [
    [3, undefined, 0],
    [3, 1, 1],
  ],
  [
    [undefined, undefined, 2],
    [1, 1, 2],
  ],
])('the weights %j are advertised as %j', (written, advertised) => {
  const [first, second, third] = written.map((weight) => ({ sets: [{ name: 'a', weight }, 'b'] }));
  const config = read({
    peers: [
      peer(1, { ...first, adjacencies: [{ 'link-id': 9, ...second }] }),
      peer(2, { adjacencies: written.map((weight, i) => ({ 'link-id': i + 1, weight })) }),
    ],
    'peer-sets': [{ name: 'a' }, { name: 'b' }],
    ...bmp({ discover: [{ match: {}, ...third }] }),
  });
  const members = [config.peers[0], config.peers[0].adjacencies[0], config.bmp.discover[0]];
  expect(members.map(({ sets }) => sets[0].weight)).toEqual(advertised);
  expect(members.map(({ sets }) => sets[1].weight)).toEqual([0, 0, 0]);
  expect(config.peers[1].adjacencies.map(({ weight }) => weight)).toEqual(advertised);
  expect(config.peers[0].adjacencies[0].weight).toBe(0);
});

test('the keys for monitoring, discovery and SRv6 reach the configuration', () => {
  expect(read({}).monitoring).toEqual({ ui: false, hosts: [], peerMetrics: 1000 });
  expect(
    read({
      http: { listen: 'localhost', ui: true, hosts: 'Eped.Example.', 'peer-metrics': 'off' },
      srv6: { locator: '2001:db8:c::/48', decapsulate: true },
      ...bmp({ 'max-routes': 5, discover: [{ match: {}, ignore: true }, { match: {} }] }),
    }),
  ).toMatchObject({
    http: { address: '127.0.0.1', port: 9179 },
    monitoring: { ui: true, hosts: ['eped.example'], peerMetrics: 0 },
    srv6: { decapsulate: true },
    bmp: { routes: undefined, maxRoutes: 5, discover: [{ ignore: true }, { ignore: false }] },
  });
});

test.each([
  [
    'discover[0].weight: a rule with ignore',
    bmp({ discover: [{ match: {}, ignore: true, weight: 1 }] }),
  ],
  ['http.ui: the page needs http.listen', { http: { ui: true } }],
  ['http.listen: "9179" is not an address', { http: { ui: true, listen: 9179 } }],
  ['with no scheme, port', { http: { hosts: 'http://eped.example' } }],
  ['or 1.10; eped expands no variables', consumer({ asn: '${ASN}' })],
  ['srv6.locator: this key is required', { srv6: { decapsulate: true } }],
  ['password-env: this variable is not set', consumer({ 'password-env': 'EPED_TEST_UNSET' })],
  ["password-env: write the variable's name alone", consumer({ 'password-env': '${KEY}' })],
  ['give either password or password-env', consumer({ password: 'a', 'password-env': 'PATH' })],
])('refused: %s', (message, config) => {
  expect(errorsOf(config)).toEqual([expect.stringContaining(message)]);
});

test.each([
  ['http.ui: the page has no login', { http: { ui: true, listen: '0.0.0.0' } }],
  ['bmp.allow: this lets no router', bmp({ listen: '0.0.0.0' })],
  ['lets no router', bmp({ listen: '192.0.2.9', allow: ['::1', '2001:db8::/32'] })],
  ['peers[0].name: this looks like a variable', { peers: [peer(1, { name: '{{ name }}' })] }],
])('warned of: %s', (message, config) => {
  expect(warningsOf({ ...consumer({}), ...config })).toEqual([expect.stringContaining(message)]);
});

test.each([
  ['the page on loopback', { http: { ui: true, listen: '[::1]:9179' } }],
  ['public metrics', { http: { listen: '0.0.0.0' } }],
  ['a router that is let in', bmp({ listen: '[::]', allow: '192.0.2.3' })],
  ['a password with a dollar', consumer({ password: '$ecret$1' })],
])('%s passes without a word', (_, config) => {
  expect(warningsOf({ ...consumer({}), ...config })).toEqual([]);
});

test.each(['${ZQ}', '$ZQ', '$(cat ZQ)', '%ZQ%', 'a{{ ZQ }}'])(
  'password: %s is warned of, and not repeated',
  (password) => {
    const warnings = warningsOf(consumer({ password }));
    expect(warnings).toEqual([expect.stringMatching(/^consumers\[0\].password: .*password-env/)]);
    expect(warnings[0]).not.toContain('ZQ');
  },
);

test("password-env gives the variable's exact text", () => {
  const config = consumer({ 'password-env': 'EPED_TEST_KEY' });
  vi.stubEnv('EPED_TEST_KEY', ' a b ');
  expect(Buffer.from(read(config).consumers[0].password).toString()).toBe(' a b ');
  vi.stubEnv('EPED_TEST_KEY', '');
  expect(errorsOf(config)).toEqual([expect.stringContaining('is empty')]);
});
