/** Text measured in a terminal's columns, of which 東 takes two. */
import stringWidth from 'fast-string-width';

export function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : stringWidth(text);
}

export function pad(text: string, width: number): string {
  return text + ' '.repeat(Math.max(0, width - widthOf(text)));
}

/** Each letter with its accents. */
const lettersOf = (text: string): string[] => text.match(/\P{M}\p{M}*|\p{M}+/gu) ?? [];

function leading(letters: readonly string[], width: number): string[] {
  let used = 0;
  const end = letters.findIndex((letter) => (used += widthOf(letter)) > width);
  return letters.slice(0, end < 0 ? undefined : end);
}

/** Cuts out the middle, since names in a series differ at their ends. */
export function shorten(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  const letters = lettersOf(text);
  const head = leading(letters, Math.ceil((width - 1) / 2)).join('');
  const tail = leading(letters.reverse(), width - 1 - widthOf(head));
  return `${head}…${tail.reverse().join('')}`;
}

/** Breaks at spaces, and inside a word only if the word alone is too wide. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  let rest = text;
  while (widthOf(rest) > width) {
    const letters = lettersOf(rest);
    const fitting = leading(letters, width).join('') || (letters[0] ?? '');
    const space = rest.lastIndexOf(' ', fitting.length);
    const end = space > 0 ? space : fitting.length;
    lines.push(rest.slice(0, end).trimEnd());
    rest = rest.slice(end).trimStart();
  }
  return [...lines, rest];
}
