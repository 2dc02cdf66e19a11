/** `eped init`: a first configuration file, and the router's side of it. */
import { writeFileSync } from 'node:fs';
import { Option, type Command } from 'commander';
import {
  endpoint,
  isLoopback,
  isRoutable,
  routableAddress,
  routerId,
} from '../config/address-values.js';
import { asn } from '../config/values.js';
import { causeOf, errorCode, Failure } from '../platform/failure.js';
import { familyOf, type Address, type Endpoint } from '../wire/address.js';
import { firstFile } from './init-file.js';
import { ROUTERS, type Router, type Station } from './init-routers.js';
import { examples, parsed, UsageError } from './options.js';
import { complain, print } from './output.js';

interface InitOptions {
  readonly asn: number;
  readonly routerId: Address;
  readonly consumer?: Address[];
  readonly router?: keyof typeof ROUTERS;
  readonly bmp?: Endpoint;
  readonly bmpFrom?: Address;
}

const BMP_PORT = 11019;

export function addInit(eped: Command): void {
  eped
    .command('init')
    .description("write a first configuration file, and print the router's side")
    .argument('[file]', 'the file to write; it must not exist', 'eped.yaml')
    .requiredOption('--asn <asn>', "the egress router's AS", parsed(asn))
    .requiredOption('--router-id <id>', "the egress router's BGP identifier", parsed(routerId))
    .option(
      '--consumer <address>',
      'a controller or route reflector to connect to; may be repeated',
      (text, earlier: Address[] | undefined) => [...(earlier ?? []), parsed(routableAddress)(text)],
    )
    .addOption(
      new Option('--router <kind>', "follow this router's sessions over BMP").choices(
        Object.keys(ROUTERS),
      ),
    )
    .option(
      '--bmp <address[:port]>',
      `eped's address for the router's BMP (default: 127.0.0.1:${BMP_PORT})`,
      parsed(endpoint(BMP_PORT)),
    )
    .option(
      '--bmp-from <address>',
      "the router's address for BMP (default: its router ID)",
      parsed(routableAddress),
    )
    .addHelpText(
      'after',
      examples(
        'eped init --asn 64496 --router-id 192.0.2.3 --router frr',
        'eped init --asn 64496 --router-id 192.0.2.3 --router junos --bmp 192.0.2.103',
      ),
    )
    .action(init);
}

function init(file: string, options: InitOptions): void {
  const router: Router | undefined = options.router && ROUTERS[options.router];
  const station = stationOf(options);
  const consumers = [...new Set(options.consumer)];
  try {
    writeFileSync(file, firstFile({ ...options, consumers, router, station }), { flag: 'wx' });
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw new Failure(`cannot write ${file}: ${causeOf(error)}`);
    throw new Failure(`${file} already exists, and is left as it is; name another file`);
  }
  // Only the router's lines go to standard output, so that they can be saved or piped.
  complain(`Wrote ${file}. Read it through, then try it with "eped check" and "eped run".`);
  if (!router || !station) return;
  complain(`Add this to ${router.title}:\n`);
  print(router.lines(station, options.asn));
}

function stationOf({ router, routerId, bmp, bmpFrom }: InitOptions): Station | undefined {
  if (!router && !bmp && !bmpFrom) return undefined;
  const { address, port } = bmp ?? { address: '127.0.0.1', port: BMP_PORT };
  if (!isRoutable(address) || port === 0) {
    throw new UsageError('--bmp must be an address and port that the router can connect to');
  }
  if (isLoopback(address)) {
    if (!router || ROUTERS[router].runsOnLinux) return { address, port, from: bmpFrom };
    throw new UsageError(
      `${ROUTERS[router].title} cannot reach eped on loopback; give this host's address with --bmp`,
    );
  }
  const from = bmpFrom ?? routerId;
  if (isRoutable(from) && familyOf(from) === familyOf(address)) return { address, port, from };
  throw new UsageError(`give the router's IPv${familyOf(address)} address with --bmp-from`);
}
