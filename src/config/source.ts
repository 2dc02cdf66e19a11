import { LineCounter } from 'yaml';
import type { Problem } from './problem.js';

/** A file's text, and where its lines start. */
export class Source {
  readonly file: string;
  readonly text: string;
  readonly lines = new LineCounter();

  constructor(file: string, text: string) {
    this.file = file;
    this.text = text;
    this.lines.addNewLine(0);
  }

  problemAt(offset: number, message: string): Problem {
    const { line, col } = this.lines.linePos(offset);
    return { line, column: col, path: '', message };
  }

  textFrom(line: number, length: number): string {
    const start = this.lines.lineStarts[line - 1] ?? this.text.length;
    return this.text.slice(start, start + length);
  }
}
