/** The C library, for the few calls that Node lacks. */
import koffi from 'koffi';

/** A result of -1 comes back as the name of `errno`, such as "EAGAIN". */
export type SystemCall = (...args: (number | Buffer | null)[]) => number | string;

/** Where two names have one number, the first is kept. */
const ERRNO_NAMES = new Map(
  Object.entries(koffi.os.errno)
    .reverse()
    .map(([name, code]) => [code, name]),
);

/** The function is looked up when it is first called. */
export function systemCall(prototype: string): SystemCall {
  let call: ((...args: unknown[]) => unknown) | undefined;
  return (...args) => {
    // The process itself: Node has already loaded whichever C library this system has.
    call ??= koffi.load(null).func(prototype);
    const result = Number(call(...args));
    if (result !== -1) return result;
    const errno = koffi.errno();
    return ERRNO_NAMES.get(errno) ?? `errno ${errno}`;
  };
}
