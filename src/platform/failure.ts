/** A failure that the user can act on. The command prints its message and no stack trace. */
export class Failure extends Error {}

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}

/** Node's "ENOSPC: no space left on device, write" as "no space left on device". */
export function causeOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return /\bE[A-Z]+: ([^,]+)/.exec(message)?.[1] ?? message;
}
