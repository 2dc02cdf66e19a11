/** Reads a request's query string. A parameter that would be ignored is refused. */
import { Refusal, Status } from '../api/index.js';
import { STATES, type Query } from '../api/query.js';

const SELECTION = ['peer', 'set', ...STATES];
const PARAMETERS: Readonly<Partial<Record<string, readonly string[]>>> = {
  peers: SELECTION,
  labels: SELECTION,
  forwarding: SELECTION,
  events: [...SELECTION, 'follow'],
  reload: ['dry-run'],
  drain: [...SELECTION, 'dry-run', 'reason'],
  undrain: [...SELECTION, 'dry-run'],
};
const LONGEST_REASON = 255;

/** An `id` in the path counts as one more `peer`. */
export function readQuery(name: string, id: string | undefined, text: string): Query {
  const parameters = new URLSearchParams(text);
  const known = PARAMETERS[name] ?? [];
  for (const key of parameters.keys()) {
    if (known.includes(key)) continue;
    const others = known.length === 0 ? '' : `; it takes ${known.join(', ')}`;
    throw bad(`/v1/${name} has no parameter ${JSON.stringify(key)}${others}`);
  }
  const flag = (key: string): boolean => {
    if (parameters.getAll(key).every((value) => ['', 'true', '1'].includes(value)))
      return parameters.has(key);
    throw bad(`write ${key}=true, or leave it out`);
  };
  const reason = parameters.get('reason')?.trim();
  if (reason !== undefined && (reason === '' || reason.length > LONGEST_REASON))
    throw bad(`a reason is 1 to ${LONGEST_REASON} characters`);
  return {
    peers: [...(id === undefined ? [] : [id]), ...parameters.getAll('peer')],
    sets: parameters.getAll('set'),
    withheld: flag('withheld'),
    drained: flag('drained'),
    discovered: flag('discovered'),
    dryRun: flag('dry-run'),
    follow: flag('follow'),
    reason,
  };
}

const bad = (message: string): Refusal => new Refusal(Status.badRequest, message);
