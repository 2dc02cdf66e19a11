/** BGP communities as operators type them. */
import { type Community, WELL_KNOWN } from '../wire/community.js';
import { quote } from './problem.js';
import { BadValue, integer, MAX_U32 } from './values.js';

const [u16, u32] = [integer(0, 0xffff), integer(0, MAX_U32)];

export function community(text: string): Community {
  const known = WELL_KNOWN.get(text.toLowerCase().replaceAll('_', '-'));
  if (known !== undefined) return known;
  const [, first, second, third] = /^(?:large:)?(\d+):(\d+)(?::(\d+))?$/.exec(text) ?? [];
  if (first === undefined || second === undefined) {
    throw new BadValue(
      `${quote(text)} is not a community; write 64496:100, 64496:1:2, or one of: ${[...WELL_KNOWN.keys()].join(', ')}`,
    );
  }
  if (third !== undefined) return [u32(first), u32(second), u32(third)];
  if (Number(first) > 0xffff || Number(second) > 0xffff) {
    throw new BadValue(
      `each half of a community is at most 65535; write a large one, such as ${first}:0:${second}`,
    );
  }
  return u16(first) * 0x10000 + u16(second);
}

export function withoutRepeats(communities: readonly Community[]): Community[] {
  return [...new Map(communities.map((each) => [String(each), each])).values()];
}
