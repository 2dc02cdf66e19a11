/** The details of a peer, a link, a set or an AS. */
import type { ComponentChildren, JSX } from 'preact';
import type { SidView } from '../../src/api/peers.js';
import { cureFor } from '../model/cures.js';
import { exitOfVia, peerId, setId, type Exit, type Exits } from '../model/exits.js';
import { choice, clock, prefixes } from '../model/format.js';
import type { Snapshot } from '../model/live.js';
import { SID_KINDS } from './cards.js';
import { Mark, Show, STATES } from './marks.js';
import { Facts, List, Title, Verdict } from './sheet.js';
import { TrafficFigure } from './traffic.js';

const KINDS = { peer: 'Peer', link: 'Link', set: 'Set', as: 'Peers in one AS' };
const FILE_DISAGREES = 'Correct the file, or leave that key out: the router reports it.';

interface Props {
  readonly exit: Exit;
  readonly snapshot: Snapshot;
  readonly exits: Exits;
}

export function ExitDetails({ exit, snapshot, exits }: Props): JSX.Element {
  const { kind, sid, state } = exit;
  const rules = snapshot.rules.flatMap(({ name, exits: vias }) =>
    vias.flatMap((via, index) => (exitOfVia(exits, via) === exit ? { name, via, index } : [])),
  );
  const parts = kind === 'set' || kind === 'as' ? exit.members : exit.children;
  const isAdvertised = (each: Exit): number => Number(each.state === 'advertised');
  return (
    <>
      <Title kind={KINDS[kind]} name={exit.title} />
      {sid && <Verdict {...STATES[state]} reason={sid.reason} cure={cureFor(sid.reason ?? '')} />}
      {sid?.srv6?.reason && sid.srv6.reason !== sid.reason && (
        <Verdict
          tone="warn"
          word="Its SRv6 SID is withheld"
          reason={sid.srv6.reason}
          cure={cureFor(sid.srv6.reason)}
        />
      )}
      {kind === 'peer' &&
        exit.sid.warnings.map((warning) => (
          <Verdict tone="warn" word="Warning" reason={warning} cure={FILE_DISAGREES} />
        ))}
      {snapshot.status.hasCounters && typeof sid?.label === 'number' && (
        <TrafficFigure label={sid.label} />
      )}
      {sid && <Facts of={factsOf(exit)} />}
      <List
        heading={kind === 'peer' ? 'Links' : 'Members'}
        items={parts.toSorted((a, b) => isAdvertised(a) - isAdvertised(b))}
      >
        {(part) => (
          <>
            <Mark tone={STATES[part.state].tone} label={STATES[part.state].word} />
            <Show id={part.id}>{part.title}</Show>
            <small>{part.sid?.label}</small>
          </>
        )}
      </List>
      <List heading="Steering rules" items={rules} most={200}>
        {({ name, via, index }) => (
          <>
            <Show id={`rule/${name}`}>{name}</Show>
            <small>
              {choice(index)}, {via.prefixes > 0 ? prefixes(via.prefixes) : 'not in use'}
            </small>
          </>
        )}
      </List>
    </>
  );
}

function describeLabel({ label, index, pinned }: SidView): string {
  if (label === null) return 'None';
  return `${label}${index === null ? '' : `, index ${index}`}${pinned ? ', pinned' : ''}`;
}

function factsOf(exit: Exit): Record<string, ComponentChildren> {
  if (exit.kind === 'as') return {};
  const sids = {
    [`${SID_KINDS[exit.kind]} label`]: describeLabel(exit.sid),
    'SRv6 SID': exit.sid.srv6?.sid,
  };
  if (exit.kind === 'set') return sids;
  const { address, localAddress, linkId, weight, sets } = exit.sid;
  const link = {
    ...sids,
    Address: address,
    'Local address': localAddress,
    'Link ID': linkId,
    Weight: weight > 0 && weight,
    Sets:
      sets.length > 0 &&
      sets.map(({ name }, i) => [i > 0 && ', ', <Show id={setId(name)}>{name}</Show>]),
  };
  if (exit.kind === 'link') {
    const { peer } = exit;
    return { Peer: <Show id={peerId(peer)}>{peer.name ?? peer.address}</Show>, ...link };
  }
  const { asn, memberAsn, routerId, discovered, since, flaps, drain } = exit.sid;
  const { reason, lastReason, lastReasonAt } = exit.sid;
  return {
    Since: clock(since),
    'Drained for': drain?.reason,
    Flaps: flaps > 0 && flaps,
    'Last loss':
      lastReasonAt !== null &&
      lastReason !== reason &&
      `${clock(lastReasonAt)}: ${lastReason ?? ''}`,
    ...link,
    AS: asn,
    'Member AS': memberAsn,
    'Router ID': routerId,
    Source: discovered && 'Discovered over BMP',
  };
}
