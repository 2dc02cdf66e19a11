import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { jsonSchema } from '../../src/config/schema.js';
import { listening, peer } from '../support/eped.js';
import { ROOT } from '../support/needs.js';

const text = (path) => readFileSync(join(ROOT, path), 'utf8');
const yamlIn = (folder) =>
  readdirSync(join(ROOT, folder))
    .filter((name) => name.endsWith('.yaml'))
    .map((name) => `${folder}/${name}`);

const schema = JSON.parse(text('config/eped.schema.json'));
const validate = new Ajv({ allowUnionTypes: true }).compile(schema);
const faultsOf = (data) => (validate(data) ? [] : validate.errors);

test('the published schema is current; "npm run schema" rewrites it', () => {
  expect(schema).toEqual(jsonSchema());
});

test.each([
  ...yamlIn('config').filter((path) => text(path).startsWith('# yaml-language-server')),
  ...yamlIn('test/fixtures/examples'),
])('it accepts %s', (path) => {
  expect(faultsOf(parse(text(path)))).toEqual([]);
});

test('it accepts what operators type', () => {
  const peers = [peer(1, { asn: 'AS1.10', label: '16', sets: 'a', link: null, '<<': {} })];
  expect(faultsOf(listening({ peers, labels: null, 'peer-sets': null }))).toEqual([]);
});

test.each([
  ['a typo', { peers: [peer(1, { lable: 16 })] }, 'additionalProperties'],
  ['a missing key', { router: { asn: 1 } }, 'required'],
  ['a list for a value', { peers: [peer(1, { asn: [1] })] }, 'type'],
])('it rejects %s', (_, config, keyword) => {
  expect(faultsOf(listening(config))).toMatchObject([{ keyword }]);
});
