/** The selection and the search live in the address bar, so that a link or a reload keeps them. */
import { useEffect, useState } from 'preact/hooks';

export interface Place {
  /** The id of what is selected, or "". */
  readonly show: string;
  readonly search: string;
}

function current(): Place {
  const fields = new URLSearchParams(location.hash.slice(1));
  return { show: fields.get('show') ?? '', search: fields.get('search') ?? '' };
}

/** A link to the present place, with this changed. */
export function hrefTo(change: Partial<Place>): string {
  const fields = Object.entries({ ...current(), ...change }).filter(([, value]) => value !== '');
  // A bare "#" would scroll to the top.
  const hash = new URLSearchParams(fields.length > 0 ? fields : { show: '' }).toString();
  return `#${hash.replaceAll('%2F', '/').replaceAll('%3A', ':')}`;
}

/** The second function changes the place with no new entry in the browser's history. */
export function usePlace(): [Place, (change: Partial<Place>) => void] {
  const [place, setPlace] = useState(current);
  useEffect(() => {
    const update = (): void => setPlace(current());
    addEventListener('hashchange', update);
    return () => removeEventListener('hashchange', update);
  }, []);
  const replace = (change: Partial<Place>): void => {
    history.replaceState(null, '', hrefTo(change));
    setPlace(current());
  };
  return [place, replace];
}
