import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { example, peer, ROUTER } from '../support/eped.js';
import { errorsOf, refusal, ROUTER_LINE } from './reading.js';

test('every error comes at once, in order, with its place, key path and fix', () => {
  const text = `router:
  asn: 64496
  router-id: 192.0.2.3
peers:
  - address: 10.0.0.1
    local-address: 010.0.0.2
    asn: 64500
    router-id: 10.0.0.1
    lable: 16
    sets: [trnsit]
  - {address: 10.0.0.1, local-address: 10.0.0.2, router-id: 10.0.0.1}
peer-sets:
  - name: transit
    name: other
`;
  expect(refusal(text).message.split('\n')).toEqual([
    'eped.yaml:6:20: peers[0].local-address: "010.0.0.2" could be octal or decimal; drop the leading zeros',
    'eped.yaml:9:5: peers[0].lable: unknown key; did you mean "label"?',
    'eped.yaml:10:12: peers[0].sets[0]: there is no set "trnsit"; did you mean "transit"?',
    'eped.yaml:11:5: peers[1].asn: this key is required',
    'eped.yaml:11:15: peers[1].address: 10.0.0.1 is already used by peers[0].address (line 5)',
    'eped.yaml:14:5: the key "name" appears twice; keep one',
  ]);
});

test('a merged value is reported where it is written', () => {
  const text = `${ROUTER_LINE}consumers:\n  - &a {address: 127.0.0.1, port: 0}\n  - {<<: *a, address: 127.0.0.2}`;
  expect(refusal(text).problems).toMatchObject(
    [0, 1].map((i) => ({ line: 3, column: 35, path: `consumers[${i}].port` })),
  );
});

test.each([
  ['a tab', 'router:\n\tasn: 1\n  router-id: 1.1.1.1\n', /^eped.yaml:2:1: .*indent with spaces$/],
  [
    'a no-break space',
    'router:\n  asn:\u00a01\n  router-id: 1.1.1.1\n',
    /^eped.yaml:2:7: .*no-break.*$/,
  ],
  [
    'a no-break space in a key',
    `${ROUTER_LINE}\u00a0peers:`,
    /:2:1: "\\u00a0peers": .*did you mean "peers"/,
  ],
  ['a Markdown fence', `\`\`\`yaml\n${ROUTER_LINE}\`\`\`\n`, /^eped.yaml:1:1: .*Markdown fence/],
  ['a bare [::1]', `${ROUTER_LINE}speaker:\n  listen: [::1]:179`, /:3:.*quote a value/],
  ['an open quote', `${ROUTER_LINE}peers: "a`, /:2:.*closing "quote/],
  ['a second document', `${ROUTER_LINE}---\npeers:`, /:2:1: a second document/],
  ['a third document', `${ROUTER_LINE}---\n---\npeers:`, /:2:1: a second document/],
  ['an unknown anchor', `${ROUTER_LINE}peers: *all`, /:2:8: no such anchor/],
  ['an alias inside its anchor', `${ROUTER_LINE}peers: &all [*all]`, /:2:14: no such anchor/],
  ['a merged scalar', `${ROUTER_LINE}<<: 5`, /:2:1: "<<" merges a mapping/],
  ['a template', 'router:\n  asn: {{ asn }}', /:2:9: .*template/],
  ['a tag', `${ROUTER_LINE}peers: !include more.yaml`, /:2:8: .*reads no tags/],
  ['an ordered map', `${ROUTER_LINE}peers: !!omap [a: 1]`, /:2:8: .*reads no tags/],
  [
    'YAML 1.1 pairs',
    `%YAML 1.1\n---\n${ROUTER_LINE}peers: !!pairs [a: 1]`,
    /:4:8: .*reads no tags/,
  ],
  [
    'a forgotten dash',
    `${ROUTER_LINE}peers:\n  address: 10.0.0.1`,
    /:3:3: peers: .*start each entry with "- "/,
  ],
  ['a key like no other', `${ROUTER_LINE}neighbours:`, /:2:1: .*expected one of: router, /],
  ['__proto__', `${ROUTER_LINE}__proto__: {peers: 1}`, /:2:1: __proto__: unknown key/],
])('%s is named', (_, text, message) => {
  expect(refusal(text).message).toMatch(message);
});

const passive = { address: '127.0.0.1', passive: true };

test.each([
  ['router.routerId', { router: { asn: 1, routerId: '10.0.0.1' } }],
  ['ruoter', 'ruoter: {asn: 1, router-id: 10.0.0.1}'],
  [
    'peers[0].local_address',
    { peers: [peer(1, { 'local-address': undefined, local_address: '10.0.0.1' })] },
  ],
  ['speaker.lisen', { speaker: { lisen: '127.0.0.1' }, consumers: [passive] }],
  ['speaker.listen[0]', { speaker: { listen: ['nowhere'] }, consumers: [passive] }],
  ['router.asn', { router: { ...ROUTER, asn: 'x' }, consumers: [{ address: '::1', asn: 64496 }] }],
  ['labels.srgb', { labels: { srgb: 'x' }, peers: [peer(1, { index: 1 })] }],
  ['peers[0].router-id', { peers: [peer(1, { 'router-id': 'x' })] }],
  ['peers[0].address', { peers: [peer(1, { address: 'fe80::g', 'link-id': 1 })] }],
  ['peers[0]', { peers: ['10.0.0.1'] }],
  ['peer-sets[0].name', { peers: [peer(1, { sets: ['a'] })], 'peer-sets': [{ name: ['a'] }] }],
  [
    'consumers[0].allow-external',
    { consumers: [{ address: '::1', asn: 1, 'allow-external': 'ja' }] },
  ],
  ['', '- router'],
])('a fault at "%s" has no echo', (path, config) => {
  expect(refusal(config).problems.map((problem) => problem.path)).toEqual([path]);
});

test('a typo does not hide an error in the key that it resembles', () => {
  expect(errorsOf({ peers: [peer(1, { label: 16 }), peer(2, { label: 16, lable: 17 })] })).toEqual([
    expect.stringContaining('label 16 is already used'),
    expect.stringContaining('unknown key'),
  ]);
});

test('any text gives a configuration, or errors with places inside the text', () => {
  const good = stringify(example('rfc9087').config);
  const piece = fc.oneof(
    fc.constantFrom(...'\n\t :-,[]{}#?|>"\'%\ufeff'),
    fc.constantFrom(
      '&a ',
      '*a ',
      '<<: ',
      '~',
      '---\n',
      '...\n',
      '!!set ',
      '!!omap ',
      '!!binary ',
      ': ',
      '\n  - ',
      '__proto__',
      'peers',
    ),
    fc.string({ unit: 'binary', maxLength: 3 }),
  );
  const edits = fc.array(fc.tuple(fc.nat(good.length), fc.nat(12), piece), { maxLength: 3 });
  const splice = (text, [at, cut, insert]) => text.slice(0, at) + insert + text.slice(at + cut);
  const keys = [...new Set(good.match(/[\w-]+(?=:\s)/g))];
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(null, '', 1, 16, '10.0.0.1', 'fe80::1', true),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(fc.constantFrom(...keys), tie('value'), { maxKeys: 5 }),
    ),
  }));
  const texts = fc.oneof(
    fc.array(piece, { maxLength: 30 }).map((pieces) => pieces.join('')),
    edits.map((list) => list.reduce(splice, good)),
    fc
      .record({ router: value, peers: value, 'peer-sets': value, consumers: value })
      .map((data) => JSON.stringify(data)),
  );
  fc.assert(
    fc.property(texts, (text) => {
      const lines = text.split('\n').length;
      const problems = refusal(text)?.problems ?? [];
      expect(
        problems.filter(({ line, column }) => !(line >= 1 && line <= lines && column >= 1)),
      ).toEqual([]);
    }),
    { numRuns: 600 },
  );
});
