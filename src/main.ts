import { main } from './cli/program.js';

process.exitCode = await main(process.argv.slice(2));
