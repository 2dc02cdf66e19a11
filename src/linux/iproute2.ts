/** Runs `ip` and `tc`, with no shell between, and reads their JSON. */
import { spawn } from 'node:child_process';
import { errorCode, Failure } from '../platform/failure.js';
import { isRecord } from '../platform/state-file.js';

export type Tool = 'ip' | 'tc';
export type Json = Record<string, unknown>;

/** Only against a tool that hangs. */
const TIME_LIMIT_MS = 300_000;

interface Outcome {
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

function run(tool: Tool, args: readonly string[], input = ''): Promise<Outcome> {
  return new Promise((resolve, reject) => {
    // Only root has these folders in its PATH.
    const env = { PATH: `${process.env.PATH ?? '/usr/bin:/bin'}:/usr/sbin:/sbin`, LC_ALL: 'C' };
    const child = spawn(tool, args, { env });
    const timer = setTimeout(() => child.kill('SIGKILL'), TIME_LIMIT_MS);
    let [stdout, stderr] = ['', ''];
    child.once('error', (error) => {
      clearTimeout(timer);
      const why = errorCode(error) === 'ENOENT' ? 'install iproute2' : error.message;
      reject(new Failure(`cannot run ${tool}: ${why}`));
    });
    child.once('close', (status) => {
      clearTimeout(timer);
      resolve({ status, stdout, stderr });
    });
    // A child that could not start has no pipes.
    if (child.pid === undefined) return;
    child.stdout.setEncoding('utf8').on('data', (text: string) => (stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr += text));
    // If it stops reading, its status says why.
    child.stdin.on('error', () => undefined).end(input);
  });
}

function complaint(stderr: string): string {
  const lines = stderr.trim().split('\n');
  return lines.map((line) => line.replace(/^(RTNETLINK answers|Error): |\.$/g, '')).join('; ');
}

/** The items of each JSON array in the output. */
function parse(tool: Tool, stdout: string): Json[] {
  try {
    const lines = stdout.split('\n').filter((line) => line !== '');
    return lines.flatMap((line) => records(JSON.parse(line)));
  } catch {
    throw new Failure(`${tool} printed something that is not JSON; it needs iproute2 6.1 or later`);
  }
}

export async function query(tool: Tool, ...args: string[]): Promise<Json[]> {
  const { status, stdout, stderr } = await run(tool, ['-N', '-j', ...args]);
  if (status !== 0) throw new Failure(`${tool} ${args.join(' ')}: ${complaint(stderr)}`);
  return parse(tool, stdout);
}

export interface BatchResult {
  /** What the commands printed, in their order. */
  readonly output: Json[];
  /** The kernel's reasons, by the index of the command. */
  readonly failures: ReadonlyMap<number, string>;
}

/** Goes on past a command that fails. Throws if the tool gives up, with some of them done. */
export async function batch(
  tool: Tool,
  options: readonly string[],
  commands: readonly string[],
): Promise<BatchResult> {
  const failures = new Map<number, string>();
  if (commands.length === 0) return { output: [], failures };
  const args = ['-N', '-j', ...options, '-force', '-batch', '-'];
  const { status, stdout, stderr } = await run(tool, args, `${commands.join('\n')}\n`);
  const parts = stderr.split(/^Command failed -:(\d+)\n/m);
  const last = parts.pop() ?? '';
  for (let i = 0; i < parts.length; i += 2)
    failures.set(Number(parts[i + 1]) - 1, complaint(parts[i] ?? ''));
  if (status !== 0 && (status !== 1 || failures.size === 0 || last !== '')) {
    throw new Failure(`${tool} gave up: ${complaint(last) || 'it was killed'}`);
  }
  return { output: parse(tool, stdout), failures };
}

export function records(value: unknown): Json[] {
  return Array.isArray(value) ? value.filter(isRecord) : [];
}

export function record(value: unknown): Json {
  return isRecord(value) ? value : {};
}

export function text(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

export function hasFlag({ flags }: Json, flag: string): boolean {
  return Array.isArray(flags) && flags.includes(flag);
}

/** A route is its own next hop if it has just one. */
export function nextHopsOf(route: Json): Json[] {
  return route.nexthops === undefined ? [route] : records(route.nexthops);
}

export function gatewayOf({ gateway, via }: Json): string | undefined {
  return text(gateway) ?? text(record(via).host);
}
