/**
 * A socket filter (classic BPF, filter(2)) by which the kernel drops the route notifications that
 * cannot concern eped, so that a full table's churn never wakes it.
 *
 * A prefix covers an address only if each 32-bit word of the address lies between that word of the
 * prefix's first and last addresses. The filter tests this for an IPv4 address and for the first two
 * words of an IPv6 one. It may pass too much, and never too little.
 */
import { HEADER_SIZE, RTM, u32 } from './netlink.js';
import { AF, RTA, RTMSG_SIZE } from './route-message.js';

/** The values that each word has among the addresses of interest. */
export interface WatchedWords {
  readonly ipv4: readonly [Set<number>];
  readonly ipv6: readonly [Set<number>, Set<number>];
}

/** An opcode, its operand, and how many instructions a test skips if true and if false. */
type Instruction = readonly [opcode: number, k: number, ifTrue?: number, ifFalse?: number];

// A and X are the registers, and M is the scratch memory.
const LOAD = { WORD: 0x20, HALF: 0x28, BYTE: 0x30, WORD_AT_X: 0x40, CONSTANT: 0x00, M: 0x60 };
const LOAD_X = { CONSTANT: 0x01, M: 0x61, A: 0x07 };
const ALU = { SUBTRACT: 0x14, OR_X: 0x4c, SHIFT_RIGHT_X: 0x7c };
const JUMP = { ALWAYS: 0x05, EQUAL: 0x15, ABOVE: 0x25, AT_LEAST: 0x35, AT_LEAST_X: 0x3d };
const STORE = 0x02;
const PASS: Instruction = [0x06, 0xffffffff];
const DROP: Instruction = [0x06, 0];
/** SKF_AD_NLATTR: a load from here finds the attribute of type X, searching from offset A. */
const FIND_ATTRIBUTE = -0x1000 + 12;
const OFFSET = { TYPE: 4, PORT: 12, FAMILY: HEADER_SIZE, PREFIX_LENGTH: HEADER_SIZE + 1 };
const M = { HOST_MASK: 0, FIRST: 1, LAST: 2 };

/** For each word. Two such programs fit the 20 KB that older kernels allow a socket. */
const MOST_RANGES = 64;

/** It also drops what `ownPort` caused. Without `watched`, it passes all other routes. */
export function routeFilter(ownPort: number, watched?: WatchedWords): Buffer {
  // The filter loads in network byte order what netlink wrote in the machine's.
  const type = (value: number): number => u32(value).readUInt16BE();
  const program: Instruction[] = [
    [LOAD.WORD, OFFSET.PORT],
    [JUMP.EQUAL, u32(ownPort).readUInt32BE(), 0, 1],
    DROP,
    [LOAD.HALF, OFFSET.TYPE],
    [JUMP.EQUAL, type(RTM.NEWROUTE), 2, 0],
    [JUMP.EQUAL, type(RTM.DELROUTE), 1, 0],
    PASS,
    [LOAD.BYTE, OFFSET.FAMILY],
    ...(watched
      ? [...testFamily(AF.INET, watched.ipv4), ...testFamily(AF.INET6, watched.ipv6)]
      : []),
    PASS,
  ];
  return Buffer.concat(
    program.map(([opcode, k, ifTrue = 0, ifFalse = 0]) =>
      u32(opcode | (ifTrue << 16) | (ifFalse << 24), k),
    ),
  );
}

function testFamily(family: number, words: readonly Set<number>[]): Instruction[] {
  const body = [...words.flatMap(testWord), PASS];
  return [[JUMP.EQUAL, family, 1, 0], [JUMP.ALWAYS, body.length], ...body];
}

/** Runs on past its end if the prefix's word may hold one of the values. */
function testWord(values: Set<number>, word: number): Instruction[] {
  const ranges = rangesOf(values);
  return [
    // A prefix that ends before this word holds every value.
    [LOAD.BYTE, OFFSET.PREFIX_LENGTH],
    [JUMP.ABOVE, 32 * word, 1, 0],
    PASS,
    // The word's host bits.
    [ALU.SUBTRACT, 32 * word],
    [LOAD_X.A, 0],
    [JUMP.AT_LEAST, 32, 0, 2],
    [LOAD.CONSTANT, 0],
    [JUMP.ALWAYS, 2],
    [LOAD.CONSTANT, 0xffffffff],
    [ALU.SHIFT_RIGHT_X, 0],
    [STORE, M.HOST_MASK],
    // Its first and last values.
    [LOAD.CONSTANT, HEADER_SIZE + RTMSG_SIZE],
    [LOAD_X.CONSTANT, RTA.DST],
    [LOAD.WORD, FIND_ATTRIBUTE],
    [LOAD_X.A, 0],
    [LOAD.WORD_AT_X, 4 + 4 * word],
    [STORE, M.FIRST],
    [LOAD_X.M, M.HOST_MASK],
    [ALU.OR_X, 0],
    [STORE, M.LAST],
    // The lowest range that does not end before the first value must start by the last.
    [LOAD.M, M.FIRST],
    ...ranges.flatMap(([low, high], i): Instruction[] => [
      [LOAD_X.CONSTANT, low],
      [JUMP.ABOVE, high, 0, 2 * (ranges.length - i) - 1],
    ]),
    DROP,
    [LOAD.M, M.LAST],
    [JUMP.AT_LEAST_X, 0, 1, 0],
    DROP,
  ];
}

/** Ascending ranges that hold every value, and leave out the widest gaps between them. */
function rangesOf(values: Set<number>): [low: number, high: number][] {
  const sorted = [...Uint32Array.from(values).sort()];
  const at = (i: number): number => sorted[i] ?? 0;
  const gapBefore = (i: number): number => (i === 0 ? Infinity : at(i) - at(i - 1));
  const starts = [...sorted.keys()]
    .sort((a, b) => gapBefore(b) - gapBefore(a))
    .slice(0, MOST_RANGES)
    .sort((a, b) => a - b);
  return starts.map((start, i) => [at(start), at((starts[i + 1] ?? sorted.length) - 1)]);
}
