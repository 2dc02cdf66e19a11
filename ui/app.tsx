import type { JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { arrange } from './model/exits.js';
import { follow, type Live, type Snapshot } from './model/live.js';
import { usePlace, type Place } from './model/place.js';
import { Details } from './views/details.js';
import { Events } from './views/events.js';
import { Header, Lost, Problems, Totals } from './views/header.js';
import { Picture } from './views/picture.js';

export function App(): JSX.Element {
  const [{ snapshot, lost }, setLive] = useState<Live>({});
  const [place, replacePlace] = usePlace();
  useEffect(() => void follow(setLive), []);
  const router = snapshot?.status.router;
  const title = [lost && 'Not connected', router?.name ?? router?.routerId, 'eped'];
  useEffect(() => {
    document.title = title.filter(Boolean).join(' · ');
  }, title);

  return (
    <>
      <Header
        router={router}
        connection={lost ? 'lost' : snapshot ? 'live' : 'loading'}
        search={place.search}
        onSearch={(search) => replacePlace({ search })}
      >
        {lost && <Lost {...lost} hasState={snapshot !== undefined} />}
      </Header>
      <main class={lost && 'stale'}>
        {snapshot ? (
          <Content snapshot={snapshot} place={place} />
        ) : (
          !lost && <p class="empty">Reading the router's exits…</p>
        )}
      </main>
    </>
  );
}

function Content({ snapshot, place }: { snapshot: Snapshot; place: Place }): JSX.Element {
  const { peers, sets, events, status } = snapshot;
  const exits = useMemo(() => arrange(peers, sets), [peers, sets]);
  return (
    <>
      <div class="overview">
        <Problems status={status} />
        <Totals snapshot={snapshot} exits={exits} />
        <Picture snapshot={snapshot} exits={exits} place={place} />
      </div>
      <div class="side">
        {place.show !== '' && <Details id={place.show} snapshot={snapshot} exits={exits} />}
        <section class="panel events" aria-labelledby="events">
          <h2 id="events" tabIndex={-1}>
            Recent events
          </h2>
          <Events events={events} exits={exits} />
        </section>
      </div>
    </>
  );
}
