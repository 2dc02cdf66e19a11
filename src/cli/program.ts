/** The command line. Each command's code, and the libraries under it, load only when it runs. */
import { Command, CommanderError, Option } from 'commander';
import { address, hostAndPort, routerId } from '../config/address-values.js';
import { ConfigError } from '../config/problem.js';
import { asn, duration } from '../config/values.js';
import { Refusal, Status } from '../api/index.js';
import { errorCode, Failure } from '../platform/failure.js';
import { VERSION } from '../platform/version.js';
import { BGP_PORT } from '../wire/message.js';
import { addClear } from './clear.js';
import { readWords } from './command-words.js';
import { addCompletion } from './completion/index.js';
import type { DecodeOptions } from './decode.js';
import { useFullWidth } from './layout/screen.js';
import { addInit } from './init.js';
import { addOperations } from './operate.js';
import {
  configFile,
  configOption,
  examples,
  jsonOption,
  parsed,
  stateDirOption,
  UsageError,
  type ConfigOptions,
  type JsonOptions,
} from './options.js';
import { complain } from './output.js';
import type { RunOptions } from './run.js';
import { addShow } from './show.js';
import { addStop } from './stop.js';
import type { Target, WatchOptions } from './watch.js';

const Exit = { success: 0, failure: 1, wrongCall: 2 };

export async function main(args: readonly string[]): Promise<number> {
  // As in `eped show routes | head`.
  process.stdout.on('error', (error) => {
    if (errorCode(error) !== 'EPIPE') throw error;
    process.exit();
  });
  try {
    const eped = program();
    if (args[0] === '__complete') {
      const { complete } = await import('./completion/complete.js');
      process.stdout.write(await complete(eped, args[1] ?? '', args[2]), () => process.exit());
    } else {
      await eped.parseAsync(readWords(eped, args).words, { from: 'user' });
    }
    return Exit.success;
  } catch (error) {
    return report(error);
  }
}

/** A user's mistake gets its message and an exit code. Anything else is a bug, and is thrown on. */
function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? Exit.success : Exit.wrongCall;
  if (
    error instanceof ConfigError ||
    (error instanceof Refusal && error.status === Status.badConfig)
  ) {
    // Editors jump to a line that starts with FILE:LINE:COLUMN.
    complain(error.message);
    return Exit.wrongCall;
  }
  if (!(error instanceof Failure || error instanceof UsageError || error instanceof Refusal))
    throw error;
  complain(`eped: ${error.message}`);
  return error instanceof UsageError ? Exit.wrongCall : Exit.failure;
}

function program(): Command {
  const eped = new Command('eped')
    .description(
      "Gives an egress router's BGP peerings lasting labels, and advertises them over BGP-LS.",
    )
    .version(VERSION)
    .exitOverride()
    .showHelpAfterError('(--help shows how to call it)')
    .addOption(
      new Option('--log-level <level>', 'the least level that the daemon logs')
        .choices(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'])
        .env('EPED_LOG_LEVEL')
        .default('info'),
    )
    .addOption(stateDirOption())
    .option('--wide', 'print every column in full, however narrow the terminal')
    .on('option:wide', useFullWidth)
    .configureHelp({ showGlobalOptions: true })
    .addHelpText(
      'after',
      examples(
        'eped check eped.yaml',
        'eped run eped.yaml',
        'eped show peers',
        'eped watch 127.0.0.1:1179 --asn 64496 --router-id 192.0.2.200',
      ),
    );

  eped
    .command('run')
    .description('run the daemon in the foreground')
    .argument('[file]', 'the configuration file, in place of -c')
    .addOption(configOption())
    .addHelpText('after', examples('eped run -c /etc/eped/eped.yaml --state-dir /var/lib/eped'))
    .action(async (file: string | undefined, _, command: Command) => {
      const options = {
        ...command.optsWithGlobals<RunOptions>(),
        config: configFile(command, file),
      };
      await (await import('./run.js')).run(options);
    });

  eped
    .command('check')
    .description('check the file and print what it would advertise; change nothing')
    .argument('[file]', 'the configuration file, in place of -c')
    .addOption(configOption())
    .addOption(jsonOption())
    .addHelpText('after', examples('eped check eped.yaml', 'eped check -c eped.yaml --json'))
    .action(async (file: string | undefined, _, command: Command) => {
      const options = {
        ...command.optsWithGlobals<ConfigOptions & JsonOptions>(),
        config: configFile(command, file),
      };
      await (await import('./check.js')).check(options);
    });

  eped
    .command('watch')
    .description("print a speaker's EPE segments and labeled routes, then each change")
    .argument(
      '<host[:port]>',
      'the speaker',
      parsed((text) => hostAndPort(text, BGP_PORT)),
    )
    .requiredOption('--asn <asn>', 'the AS to speak as', parsed(asn))
    .requiredOption('--router-id <id>', 'the BGP identifier to speak as', parsed(routerId))
    .option('--local-address <address>', 'the address to connect from', parsed(address))
    .option('--once', "stop at the last family's End-of-RIB, or when the table goes quiet")
    .addOption(
      new Option('--quiet-time <duration>', 'the silence that stands for End-of-RIB')
        .argParser(parsed(duration('100ms', '1h')))
        .default(3000, '3s'),
    )
    .addOption(jsonOption())
    .addHelpText(
      'after',
      examples(
        'eped watch 127.0.0.1:1179 --asn 64496 --router-id 192.0.2.200',
        "eped watch '[::1]:1179' --asn 64496 --router-id 192.0.2.200 --once --json",
      ),
    )
    .action(async (target: Target, options: WatchOptions) => {
      await (await import('./watch.js')).watch(target, options);
    });

  eped
    .command('decode')
    .description('explain BGP messages, Link-State NLRIs or attribute TLVs given as hex')
    .argument('[hex...]', 'plain hex, a hex dump, an array or a log (default: standard input)')
    .addOption(
      new Option('--as <kind>', 'what the bytes are (default: told from their start)').choices([
        'message',
        'update',
        'nlri',
        'attribute',
      ]),
    )
    .addOption(jsonOption())
    .addHelpText(
      'after',
      examples(
        'eped decode 044d0007d00000000003f4',
        'xxd update.bin | eped decode',
        'tshark -r bgp.pcap -Y bgp -T fields -e tcp.payload | eped decode',
      ),
    )
    .action(async (hex: string[], options: DecodeOptions) => {
      await (await import('./decode.js')).decode(hex, options);
    });

  addInit(eped);
  addShow(eped);
  addOperations(eped);
  addStop(eped);
  addClear(eped);
  addCompletion(eped);
  return eped;
}
