/**
 * Keeps the daemon small. By default Node trades memory for speed as a busy web server would, but
 * eped works hard only while it reads a file, and then holds what it has for months.
 */
import { setFlagsFromString } from 'node:v8';
import { systemCall } from './libc.js';

const M_ARENA_MAX = -8;

/** Before anything large is allocated. */
export function preferLittleMemory(): void {
  // The young generation stays at its first size, and garbage may grow the old one by a fifth.
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=20');
  // One malloc arena, not one for each of V8's threads.
  withGlibc('int mallopt(int, int)', M_ARENA_MAX, 1);
}

/** Gives the kernel back what malloc has kept of freed memory. */
export function releaseFreedMemory(): void {
  withGlibc('int malloc_trim(size_t)', 0);
}

function withGlibc(prototype: string, ...args: number[]): void {
  try {
    systemCall(prototype)(...args);
  } catch {
    // Another C library, such as musl, has no such function and no need of it.
  }
}
