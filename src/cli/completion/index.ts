/** `eped completion SHELL`. */
import { Argument, type Command } from 'commander';
import { examples } from '../options.js';
import { print } from '../output.js';
import { SCRIPTS } from './scripts.js';

export function addCompletion(eped: Command): void {
  eped
    .command('completion')
    .description("print a shell's script that completes commands, flags and names")
    .addArgument(new Argument('<shell>').choices(Object.keys(SCRIPTS)))
    .addHelpText(
      'after',
      examples(
        'source <(eped completion bash)',
        'source <(eped completion zsh)',
        'eped completion fish > ~/.config/fish/completions/eped.fish',
      ),
    )
    .action((shell: string) => print(SCRIPTS[shell]?.split('\n') ?? []));
}
