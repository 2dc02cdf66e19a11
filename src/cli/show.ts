/** `eped show ...`: asks the running daemon, and prints the answer. */
import { Option, type Command } from 'commander';
import type { EventView } from '../api/events.js';
import type { PeerView } from '../api/peers.js';
import { routeTables } from './explain/tables.js';
import { daemonOf, examples, jsonOption, type JsonOptions } from './options.js';
import { answer, print } from './output.js';
import { PEER_WORDS, selectionOf, withSelection, type SelectionOptions } from './selection.js';
import { consumerDetail, consumersText } from './show/consumers.js';
import { eventLines } from './show/events.js';
import { entriesFor, forwardingText, type ForwardingFormat } from './show/forwarding.js';
import { labelsText } from './show/labels.js';
import { peerDetail, peersText } from './show/peers.js';
import { hexText, viewRoute } from './show/routes.js';
import { sessionsText } from './show/sessions.js';
import { setsText } from './show/sets.js';
import { statusText } from './show/status.js';
import { pathsText, steeringText } from './show/steering.js';
import { topologyText, type TopologyFormat } from './show/topology.js';

function details<T>(detail: (item: T) => string[]): (items: readonly T[]) => string[] {
  return (items) => items.flatMap((item, i) => (i === 0 ? detail(item) : ['', ...detail(item)]));
}

type PickOptions = JsonOptions & SelectionOptions;

/** One peer was asked for, and not a group that happens to have one member. */
function isOnePeer(words: readonly string[], [first, ...others]: readonly PeerView[]): boolean {
  const [word] = words;
  if (word === undefined || words.length > 1 || !first) return false;
  if (others.some(({ address }) => address !== first.address)) return false;
  return first.name === word || !/\/|^AS\d/i.test(word);
}

export function addShow(eped: Command): void {
  const show = eped
    .command('show')
    .description('read the running daemon')
    .addHelpText(
      'after',
      examples('eped show peers', 'eped show labels 100042', 'eped show status --json'),
    );
  const topic = (usage: string, description: string, ...calls: string[]): Command =>
    show
      .command(usage)
      .description(description)
      .addOption(jsonOption())
      .addHelpText('after', examples(...calls));

  const picking = (command: Command, placeholder = 'peer', words = PEER_WORDS): Command =>
    withSelection(command.argument(`[${placeholder}...]`, words));

  picking(
    topic(
      'peers',
      'each peer and its labels, or why it is withheld',
      'eped show peers transit-a',
      'eped show peers AS64500 203.0.113.0/28',
      'eped show peers --set exchange --withheld',
    ),
  ).action(async (words: string[], options: PickOptions, command: Command) => {
    const peers = await (await daemonOf(command)).get('peers', selectionOf(words, options));
    answer(peers, options, isOnePeer(words, peers) ? details(peerDetail) : peersText);
  });

  topic(
    'sets [set]',
    'each peer set, its label, and how many members are advertised',
    'eped show sets',
  ).action(async (id: string | undefined, options: JsonOptions, command: Command) => {
    answer(await (await daemonOf(command)).get('sets', id), options, setsText);
  });

  picking(
    topic(
      'events',
      'recent changes, with their times and reasons',
      'eped show events transit-a',
      'eped show events --follow --json',
    ),
    'peer',
    `${PEER_WORDS}; or a consumer, a rule, "bmp" or "reload"`,
  )
    .option('-f, --follow', 'then print each new one')
    .action(
      async (words: string[], options: PickOptions & { follow?: boolean }, command: Command) => {
        const [daemon, selection] = [await daemonOf(command), selectionOf(words, options)];
        const lines = options.json ? (event: EventView) => [JSON.stringify(event)] : eventLines;
        if (options.follow) await daemon.follow(selection, (event) => print(lines(event)));
        else answer(await daemon.get('events', selection), options, (all) => all.flatMap(lines));
      },
    );

  topic(
    'consumers [consumer]',
    'the BGP sessions',
    'eped show consumers',
    'eped show consumers controller',
  ).action(async (id: string | undefined, options: JsonOptions, command: Command) => {
    const consumers = await (await daemonOf(command)).get('consumers', id);
    answer(consumers, options, id === undefined ? consumersText : details(consumerDetail));
  });

  picking(
    topic('labels', 'whose each label is', 'eped show labels 100042', 'eped show labels AS64500'),
    'label',
  ).action(async (words: string[], options: PickOptions, command: Command) => {
    const labels = await (await daemonOf(command)).get('labels', selectionOf(words, options));
    answer(labels, options, labelsText);
  });

  topic(
    'routes',
    'the BGP-LS and labeled unicast routes',
    'eped show routes',
    'eped show routes --consumer controller --hex | eped decode',
  )
    .option('--consumer <consumer>', 'exactly what this consumer has been sent')
    .option('--hex', 'the bytes')
    .action(
      async (options: JsonOptions & { consumer?: string; hex?: boolean }, command: Command) => {
        const routes = await (await daemonOf(command)).get('routes', options.consumer);
        if (options.hex) answer(routes, options, hexText);
        else answer(routes.map(viewRoute), options, routeTables);
      },
    );

  picking(
    topic(
      'forwarding',
      "where each SID's packets go",
      'eped show forwarding',
      'eped show forwarding --format iproute2',
    ),
    'label',
  )
    .addOption(
      new Option('--format <format>', 'a table, or commands that program a router')
        .choices(['table', 'iproute2', 'frr'])
        .default('table')
        .conflicts('json'),
    )
    .action(
      async (
        words: string[],
        options: PickOptions & { format: ForwardingFormat },
        command: Command,
      ) => {
        const planned = await (
          await daemonOf(command)
        ).get('forwarding', selectionOf(words, options));
        const entries = await entriesFor(options.format, planned);
        answer(entries, options, () => forwardingText(entries, options.format));
      },
    );

  topic(
    'topology',
    'the router, its sets, peers and links',
    'eped show topology',
    'eped show topology --format dot | dot -Tsvg > epe.svg',
  )
    .addOption(
      new Option('--format <format>', 'how to draw it')
        .choices(['tree', 'dot', 'mermaid'])
        .default('tree')
        .conflicts('json'),
    )
    .action(async (options: JsonOptions & { format: TopologyFormat }, command: Command) => {
      const topology = await (await daemonOf(command)).get('topology');
      answer(topology, options, () => topologyText(topology, options.format));
    });

  topic(
    'sessions',
    'every session that the router reports over BMP, and why it has no segment',
    'eped show sessions',
  ).action(async (options: JsonOptions, command: Command) => {
    answer(await (await daemonOf(command)).get('sessions'), options, sessionsText);
  });

  topic(
    'steering [rule|prefix|address]',
    'the exit that each steered prefix takes, and why not the others',
    'eped show steering',
    'eped show steering 198.51.100.7',
  ).action(async (id: string | undefined, options: JsonOptions, command: Command) => {
    answer(await (await daemonOf(command)).get('steering', id), options, steeringText);
  });

  topic(
    'paths <prefix|address>',
    'which peers announce it, and the label that reaches each',
    'eped show paths 198.51.100.0/24',
  ).action(async (id: string, options: JsonOptions, command: Command) => {
    answer(await (await daemonOf(command)).get('paths', id), options, pathsText);
  });

  topic('status', 'the daemon at a glance', 'eped show status').action(
    async (options: JsonOptions, command: Command) => {
      answer(await (await daemonOf(command)).get('status'), options, statusText);
    },
  );
}
