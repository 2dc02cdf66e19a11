/** Bytes as programs write them: arrays of numbers, and strings. */
import { UsageError } from '../options.js';

/** Bounded, or an unclosed quote in a large input would overflow the matcher's stack. */
const QUOTED = /(?<!\\)(?:"((?:[^"\\\n]|\\.){0,500000})"|'((?:[^'\\\n]|\\.){0,500000})')/g;
const ESCAPED = /\\x([\da-fA-F]{2})|\\([0-3][0-7]{2}|[0-7]{1,2})|\\(.)|([^])/g;
const ESCAPES: Readonly<Record<string, string>> = {
  a: '\x07',
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
  '\\': '\\',
  "'": "'",
  '"': '"',
};

/** Such as Python's b'\xff\x00@', C's "\xff" "\x00", or a bare \xff\x00. */
export function readEscapedString(text: string): Buffer[] | undefined {
  if (!/\\(x[\da-f]{2}|[0-3][0-7]{2})/i.test(text)) return undefined;
  const quoted = [...text.matchAll(QUOTED)].map(([, double, single]) => double ?? single ?? '');
  const outside =
    quoted.length > 0 ? text.replace(QUOTED, '') : text.replace(/\\x[\da-f]{2}/gi, '');
  if (quoted.length > 0 ? /\\\S/.test(outside) : outside.trim() !== '') {
    throw new UsageError('cannot tell where the string starts and ends; paste it with its quotes');
  }
  const content = quoted.length > 0 ? quoted.join('') : text.replace(/\s/g, '');
  const bytes = [...content.matchAll(ESCAPED)].map(([whole, hex, octal, escape, plain]) => {
    if (hex !== undefined) return parseInt(hex, 16);
    if (octal !== undefined) return parseInt(octal, 8);
    const code = (plain ?? ESCAPES[escape ?? ''])?.charCodeAt(0);
    if (code !== undefined && code < 0x80) return code;
    throw new UsageError(`${JSON.stringify(whole)} in the string is not an octet`);
  });
  return [Buffer.from(bytes)];
}

/** The hex inside such as bytes.fromhex("ffff") or Node's <Buffer ff ff>. Other text is unchanged. */
export function withoutQuotes(text: string): string {
  const node = /^\s*<Buffer ([\da-f\s]*)>\s*$/.exec(text)?.[1];
  const quoted = [...text.matchAll(QUOTED)]
    .map(([, double, single]) => double ?? single ?? '')
    .filter((content) => content !== 'hex');
  const isHex = quoted.length > 0 && quoted.every((content) => /^(0x)?[\da-f\s:]+$/i.test(content));
  const isAll = isHex && !/[\da-f]{8}|[\da-f]{2} [\da-f]{2} /i.test(text.replace(QUOTED, ''));
  return node ?? (isAll ? quoted.join(' ') : text);
}

/** Such as C's {0xff, 0x00}, Python's [255, 0], Go's [255 0], Java's [-1, 0], or a bare 255, 0. */
export function readArrays(text: string): Buffer[] | undefined {
  const code = text.replace(/\/\*[^*]*\*\/|(\/\/|#).*|\(byte\)/g, ' ');
  const wordsOf = (list: string): string[] => list.split(/[\s,]+/).filter(Boolean);
  // One word in brackets is an array's size, or a process ID in a log line.
  const lists = [...code.matchAll(/\{([^{}[\]]*)\}|\[([^{}[\];]*)\]/g)]
    .map(([, braces, brackets]) => wordsOf(braces ?? brackets ?? ''))
    .filter((words) => words.length > 1 && words.some((word) => /^(0x.+|-?\d+)$|^ff$/i.test(word)));
  // A log line may have a list in it too, beside the hex of its message.
  const rest = code.replace(/\{[^{}]*\}|\[[^[\]]*\]/g, '');
  if (lists.length > 0 && !/(ff\s*){16}/i.test(rest)) return lists.map(readNumbers);

  const bare = wordsOf(code);
  const isDecimal =
    bare.length > 3 &&
    bare.every((word) => /^(0|[1-9]\d{0,2})$/.test(word)) &&
    bare.some((word) => word.length === 3);
  return isDecimal ? [readNumbers(bare)] : undefined;
}

function readNumbers(words: readonly string[]): Buffer {
  const isBareHex = words.some((word) => /^([a-f][\da-f]?|\d[a-f]|0\d)$/i.test(word));
  if (!isBareHex && words.every((word) => /^\d\d$/.test(word))) {
    throw new UsageError('cannot tell whether the list is decimal or hex; write hex with 0x');
  }
  return Buffer.from(
    words.map((word) => {
      const number = word.replace(/_?u8$/, '');
      const value = Number(isBareHex && !/^0x/i.test(number) ? `0x${number}` : number);
      if (/^(0x[\da-f]+|-?[\da-f]+)$/i.test(number) && value >= -128 && value <= 255) return value;
      throw new UsageError(`${JSON.stringify(word)} in the list is not an octet`);
    }),
  );
}
