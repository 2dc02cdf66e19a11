/** The boxes of the picture. Each is a link that selects what it shows. */
import type { ComponentChildren, JSX } from 'preact';
import type { TrafficView } from '../../src/api/page.js';
import type { Exit } from '../model/exits.js';
import type { Flow } from '../model/flows.js';
import { choice, count, plural, prefixes } from '../model/format.js';
import { hrefTo } from '../model/place.js';
import { warningsOf } from '../model/rows.js';
import { Mark, STATES } from './marks.js';
import { Rate } from './traffic.js';

export const SID_KINDS = { peer: 'PeerNode', link: 'PeerAdj', set: 'PeerSet' } as const;

/** From this many prefixes on, their number says more than one of them does. */
const MANY = 10;

interface CardProps {
  readonly id: string;
  readonly selected: string;
  readonly tone: string;
  readonly children: ComponentChildren;
}

export function Card({ id, selected, tone, children }: CardProps): JSX.Element {
  return (
    <a class={`card ${tone}`} href={hrefTo({ show: id })} aria-current={id === selected}>
      {children}
    </a>
  );
}

function describe(exit: Exit): string {
  switch (exit.kind) {
    case 'peer':
      return `${exit.sid.name === null ? '' : `${exit.sid.address} · `}AS${exit.sid.asn}`;
    case 'link': {
      const owner = `to ${exit.peer.name ?? exit.peer.address}`;
      return exit.sid.address === null ? owner : `${exit.sid.address} · ${owner}`;
    }
    default:
      return plural(exit.members.length, exit.kind === 'set' ? 'member' : 'peer');
  }
}

interface ExitProps {
  readonly exit: Exit;
  readonly selected: string;
  readonly traffic: TrafficView | undefined;
}

export function ExitCard({ exit, selected, traffic }: ExitProps): JSX.Element {
  const { state, sid } = exit;
  const [warning] = warningsOf(exit);
  const { word } = STATES[state];
  const tone = state === 'advertised' && warning ? 'warn' : STATES[state].tone;
  const isGroup = exit.kind === 'set' || exit.kind === 'as';
  const withheld = isGroup ? exit.members.filter((each) => each.state === 'withheld').length : 0;
  return (
    <Card id={exit.id} selected={selected} tone={`${tone} ${isGroup ? 'group' : ''}`}>
      <Mark tone={tone} label={state === 'advertised' ? word : undefined} />
      <span class="text">
        <b>
          <bdi>{exit.title}</bdi>
        </b>
        <small>
          {state !== 'advertised' && <em>{word} · </em>}
          {tone === 'warn' && <em>Warning · </em>}
          {state === 'advertised' && withheld > 0 && (
            <em class="bad">{count(withheld)} withheld · </em>
          )}
          {describe(exit)}
        </small>
      </span>
      {sid && <Rate traffic={traffic} label={sid.label} />}
      {sid && (
        <span class={`sid ${state}`}>
          <small>{SID_KINDS[exit.kind]}</small> <span>{sid.label ?? 'no label'}</span>
        </span>
      )}
    </Card>
  );
}

interface FlowProps {
  readonly flows: readonly Flow[];
  readonly exitId: string;
  readonly selected: string;
}

/** With several rules, it leads to the exit, whose details list them. */
export function FlowCard({ flows, exitId, selected }: FlowProps): JSX.Element | null {
  const [first] = flows;
  if (!first) return null;
  const total = flows.reduce((sum, flow) => sum + flow.prefixes, 0);
  const example = total < MANY ? first.example : undefined;
  const isOne = flows.length === 1;
  const id = isOne ? first.id : exitId;
  return (
    <div class="flow">
      <Card id={id} selected={isOne ? selected : ''} tone={first.choice < 0 ? 'bad' : 'steered'}>
        <span class="text">
          <b>{example ?? prefixes(total)}</b>
          <small>
            {isOne ? <bdi>{first.rule}</bdi> : plural(flows.length, 'rule')}
            {isOne && first.choice >= 0 && ` · ${choice(first.choice)}`}
          </small>
        </span>
        {example && total > 1 && <small class="more">+{total - 1}</small>}
      </Card>
    </div>
  );
}
