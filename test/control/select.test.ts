/** Naming peers: one way for every command. */
import { expect, test } from 'vitest';
import { listed } from '../support/bmp.js';
import { peer } from '../support/eped.js';
import { followed } from '../support/followed.js';

const [transit, odd, down] = [peer(1), peer(2), peer(3)];
/** In AS 64501, as the transit is, and in AS 64502. */
const [ix1, ix2] = [peer(261), peer(262)];

const exchange = () =>
  followed(
    {
      peers: [
        listed(transit, {
          name: 'transit-a',
          label: 1001,
          adjacencies: [
            { 'link-id': 1, label: 1011 },
            { 'link-id': 2, advertise: false },
          ],
        }),
        listed(odd, { name: 'AS64503', label: 1002 }),
        listed(down, { name: '1002', label: 1003 }),
      ],
      'peer-sets': [
        { name: 'exchange', label: 1060 },
        { name: 'empty', label: 1061 },
      ],
      bmp: { discover: [{ match: {}, sets: ['exchange'] }] },
    },
    [transit, odd, ix1, ix2],
  );
const addresses = (peers) => peers.map(({ address }) => address);

test('words add up, flags narrow, and a name wins over any other reading', async () => {
  const { api, site } = await exchange();
  await api.post('drain', ix2.address);
  for (const [query, expected] of [
    ['peer=transit-a', [transit]],
    ['peer=198.18.1.0/24', [ix1, ix2]],
    ['peer=as64501', [transit, ix1]],
    ['peer=1001', [transit]],
    ['peer=1011', [transit]],
    ['peer=1060', [ix1, ix2]],
    ['peer=AS64503', [odd]],
    ['peer=1002', [down]],
    ['peer=198.18.1.6&peer=transit-a&peer=1001', [transit, ix2]],
    ['set=exchange&set=empty', [ix1, ix2]],
    ['set=empty', []],
    ['peer=AS64501&discovered', [ix1]],
    ['withheld', [transit, down, ix2]],
    ['withheld&set=exchange', [ix2]],
    ['drained=true', [ix2]],
  ]) {
    const { body } = await api.call('GET', `/v1/peers?${query}`);
    expect(addresses(body), query).toEqual(addresses(expected));
  }
  for (const topic of ['labels', 'forwarding']) {
    const picked = async (query) => (await api.call('GET', `/v1/${topic}?${query}`)).body;
    expect(addresses(await picked('set=exchange')), topic).toEqual([
      null,
      ...addresses([ix1, ix2]),
    ]);
    expect(await picked('peer=1011'), topic).toMatchObject([{ label: 1011 }]);
    expect(addresses(await picked('peer=AS64502&drained')), topic).toEqual([ix2.address]);
  }
  expect((await site.cli('show', 'sets')).stdout).toBe(
    'NAME      LABEL  MEMBERS  ADVERTISED  STATE\n' +
      'exchange  1060   2        1           advertised\n' +
      'empty     1061   0        0           withheld: no member is advertised\n',
  );
  // The transit has a link that is withheld, but it carries traffic.
  const { body } = await api.call('POST', '/v1/drain?withheld');
  expect(addresses(body)).toEqual(addresses([down, ix2]));
});

test('one wrong word or parameter refuses the whole request, with a hint', async () => {
  const { api, site } = await exchange();
  const before = await api.states();
  for (const [path, status, error] of [
    ['drain?peer=AS64501&peer=trasnit-a', 404, 'no peer "trasnit-a". Did you mean "transit-a"?'],
    ['drain?set=exchnage', 404, 'no set "exchnage". Did you mean "exchange"?'],
    ['drain/exchange', 404, 'use --set'],
    ['drain/64501', 404, 'write AS64501'],
    ['drain?peer=203.0.113.0/24', 404, 'there is no peer'],
    ['drain?peer=', 404, 'there is no peer ""'],
    ['drain?peer=198.18.1.5/24', 400, 'host bits'],
    ['drain?set=empty', 404, 'none was drained'],
    ['drain?reason=why', 400, 'name a peer'],
    ['drain/transit-a?reason=', 400, 'a reason is 1 to 255'],
    ['drain/transit-a?dryrun', 400, 'no parameter "dryrun"'],
    ['drain/transit-a?dry-run=yes', 400, 'write dry-run=true'],
    ['stop?dry-run', 400, 'no parameter "dry-run"'],
  ]) {
    expect(await api.call('POST', `/v1/${path}`), path).toEqual({
      status,
      body: { error: expect.stringContaining(error) },
    });
  }
  expect(await site.cli('drain')).toMatchObject({ code: 2 });
  expect(await api.states()).toEqual(before);
});
