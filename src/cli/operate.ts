/** The commands that change the running daemon. */
import type { Command } from 'commander';
import type { Changes, ReloadResult } from '../api/index.js';
import type { PeerView } from '../api/peers.js';
import { daemonOf, examples, jsonOption, type JsonOptions } from './options.js';
import { answer, plural } from './output.js';
import { formatState } from './segment-table.js';

const MOST_NAMES = 20;

function changeLines(what: string, changes: Changes & { reset?: readonly string[] }): string[] {
  return (['added', 'removed', 'changed', 'reset'] as const).flatMap((verb) => {
    const names = changes[verb] ?? [];
    const more = names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : '';
    return names.length === 0
      ? []
      : `${what} ${verb}: ${names.slice(0, MOST_NAMES).join(', ')}${more}`;
  });
}

function reloadText({
  sections,
  peers,
  peerSets,
  consumers,
  routes,
  warnings,
}: ReloadResult): string[] {
  const changes = [
    ...changeLines('Sections', { added: [], removed: [], changed: [...sections] }),
    ...changeLines('Peers', peers),
    ...changeLines('Peer sets', peerSets),
    ...changeLines('Consumers', consumers),
  ];
  // The counts are the route table's, so zeros would mislead after a change to a consumer's filter.
  const effect =
    routes.announced + routes.withdrawn > 0
      ? `: ${plural(routes.announced, 'route')} announced, ${routes.withdrawn} withdrawn`
      : '';
  return [
    ...warnings.map((warning) => `warning: ${warning}`),
    ...changes,
    changes.length === 0 && effect === '' ? 'Reloaded: nothing changed.' : `Reloaded${effect}.`,
  ];
}

function peerStates(peers: readonly PeerView[]): string[] {
  if (peers.length === 0) return ['Done. No peer has that address now.'];
  return peers.map((peer) => `${peer.name ?? peer.address} is ${formatState(peer)}`);
}

export function addOperations(eped: Command): void {
  const operation = (usage: string, description: string, ...calls: string[]): Command =>
    eped
      .command(usage)
      .description(description)
      .addOption(jsonOption())
      .addHelpText('after', examples(...calls));

  operation('reload', 'apply the file, or say why it is refused', 'eped reload').action(
    async (options: JsonOptions, command: Command) => {
      answer(await (await daemonOf(command)).post('reload'), options, reloadText);
    },
  );

  const descriptions = [
    ['drain', "withdraw a peer's segments for maintenance; it keeps its labels"],
    ['undrain', 'bring a drained peer back'],
  ] as const;
  for (const [name, description] of descriptions) {
    operation(
      `${name} <peer>`,
      description,
      `eped ${name} transit-a`,
      `eped ${name} 203.0.113.1`,
    ).action(async (id: string, options: JsonOptions, command: Command) => {
      answer(await (await daemonOf(command)).post(name, id), options, peerStates);
    });
  }

  operation('reset <consumer>', 'reset one BGP session', 'eped reset controller').action(
    async (id: string, options: JsonOptions, command: Command) => {
      const consumers = await (await daemonOf(command)).post('reset', id);
      answer(consumers, options, () => consumers.map(({ name }) => `Reset ${name}.`));
    },
  );
}
