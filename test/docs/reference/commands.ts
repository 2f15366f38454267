import { Command } from 'commander';
import { controlCommand } from '../../../src/cli/flags/instance.ts';
import { withProcfileOptions } from '../../../src/cli/flags/procfile.ts';
import { withStoreOptions } from '../../../src/cli/flags/store.ts';
import { defineProgram } from '../../../src/cli/program.ts';
import { asMarkdown, code, table } from './table.ts';

export const program = await defineProgram(undefined, undefined);

const nameOf = (command) => (command.parent ? `${nameOf(command.parent)} ${command.name()}` : command.name());

function runnableIn(command) {
  const visible = command.createHelp().visibleCommands(command);
  const inner = command.commands.filter((candidate) => visible.includes(candidate));
  return inner.length === 0 ? [command] : inner.flatMap(runnableIn);
}

/** Every command that can be run and is not hidden, by a name such as `jann lock run`. */
export const COMMANDS = new Map(runnableIn(program).map((command) => [nameOf(command), command]));

/** Options that many commands take. Each set is listed once, under a heading of this name. */
export const SHARED_OPTIONS = new Map([
  ['options that choose a tree', controlCommand(new Command(), 'any', '').options],
  ['options for a Procfile', withProcfileOptions(new Command()).options],
  ['options for TLS to a store', withStoreOptions(new Command()).options.filter(({ long }) => long !== '--store')],
]);

const linkTo = (heading, text = heading) => `[${text}](#${heading.toLowerCase().replaceAll(' ', '-')})`;
const isSame = (one) => (other) => one.flags === other.flags && one.description === other.description;

/** The row of an option or an argument. Its default is either declared, or told at the end of its description. */
function rowOf(name, { description, argChoices, defaultValue, mandatory }) {
  const [, text, toldDefault] = /^(.*?)(?: ?\(default: (.*)\))?$/.exec(description);
  const meaning = [asMarkdown(text), argChoices?.map(code).join(', ')].filter(Boolean).join(': ');
  return [code(name), meaning, mandatory ? 'required' : asMarkdown(String(defaultValue ?? toldDefault ?? ''))];
}

export function optionTable(options, positionals = []) {
  const rows = [
    ...positionals.map((argument) => rowOf(argument.name(), argument)),
    ...options.map((option) => rowOf(option.flags.replace(/[<>]/g, ''), option)),
  ];
  if (rows.length === 0) return '';
  const columns = rows.some(([, , fallback]) => fallback) ? 3 : 2;
  const [heading, ...body] = [['option', 'meaning', 'default'], ...rows].map((row) => row.slice(0, columns));
  return table(heading, body);
}

/** A command's usage, description and options. */
export function commandEntry(command) {
  const options = command.options.filter(({ hidden }) => !hidden);
  const shared = [...SHARED_OPTIONS].filter(([, set]) => set.every((option) => options.some(isSame(option))));
  const own = options.filter((option) => !shared.some(([, set]) => set.some(isSame(option))));
  const usage = `${nameOf(command)} ${command.usage()}`.replace(/[<>]/g, '');
  const description = command.description().replace(/^./, (first) => first.toUpperCase());
  return [
    code(options.length > 0 ? usage : usage.replace(' [options]', '')),
    asMarkdown(description.replace(/\.?$/, '.')),
    optionTable(
      own,
      command.registeredArguments.filter(({ description, argChoices }) => description || argChoices),
    ),
    shared.length > 0 &&
      `It ${own.length > 0 ? 'also ' : ''}takes the ${shared.map(([name]) => linkTo(name)).join(' and the ')}.`,
  ]
    .filter(Boolean)
    .join('\n\n');
}

/** Links to all commands, grouped as `jann --help` groups them. */
export function commandIndex() {
  const groups = new Map();
  for (const [name, command] of COMMANDS) {
    const group = (command.parent === program ? command : command.parent).helpGroup();
    groups.set(group, [...(groups.get(group) ?? []), linkTo(name, code(name.replace('jann ', '')))]);
  }
  return [...groups].map(([group, links]) => `- **${group}** ${links.join(', ')}`).join('\n');
}
