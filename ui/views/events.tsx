import type { JSX } from 'preact';
import type { EventView } from '../../src/api/events.js';
import type { Exits } from '../model/exits.js';
import { clock } from '../model/format.js';
import { Mark, Show } from './marks.js';

function subjectId({ kind, subject, peer }: EventView, exits: Exits): string | undefined {
  if (peer) return exits.byAddress.get(peer.address)?.id;
  if (kind === 'consumer') return `consumer/${subject}`;
  return kind === 'steering' ? `rule/${subject}` : 'router';
}

/** The newest first. */
export function Events(props: { events: readonly EventView[]; exits: Exits }): JSX.Element {
  if (props.events.length === 0) return <p class="empty">Nothing has happened yet.</p>;
  return (
    <ol class="event-list">
      {props.events.toReversed().map((event) => {
        const { id, time, level, subject, change, reason } = event;
        const target = subjectId(event, props.exits);
        return (
          <li key={id}>
            <time dateTime={time}>{clock(time)}</time>
            <p>
              {level === 'warn' && <Mark tone="warn" label="Warning" />}
              {target === undefined ? (
                <bdi>{subject}</bdi>
              ) : (
                <Show id={target}>{subject}</Show>
              )}{' '}
              {change}
              {reason !== null && <small>{reason}</small>}
            </p>
          </li>
        );
      })}
    </ol>
  );
}
