import { useEffect, useState } from 'preact/hooks';
import type { Lookups } from '../../src/api/page.js';
import { lookUp } from './live.js';

const REPEAT_MS = 800;

/** The daemon's latest answer about `text`, which is asked for again and again. "" asks nothing. */
export function useLookup<Name extends keyof Lookups>(
  name: Name,
  text: string,
): { readonly text: string; readonly answer: Lookups[Name] } | undefined {
  const [found, setFound] = useState<{ text: string; answer: Lookups[Name] }>();
  useEffect(() => {
    if (text === '') return undefined;
    const stop = new AbortController();
    let timer: number;
    const ask = async (): Promise<void> => {
      try {
        if (!document.hidden) setFound({ text, answer: await lookUp(name, text, stop.signal) });
      } catch {
        // The last answer stands. If the daemon is lost, the banner says so.
      }
      if (!stop.signal.aborted) timer = window.setTimeout(() => void ask(), REPEAT_MS);
    };
    // Not at each key of a word, nor at each step of a scroll.
    timer = window.setTimeout(() => void ask(), 60);
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [name, text]);
  return text === '' ? undefined : found;
}
