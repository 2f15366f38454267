import type { Written } from '../../../source/written.ts';
import { at, type Entries, listAt } from '../../spec-builder.ts';
import type { Setting } from '../project/fields.ts';
import type { Part } from '../text/references.ts';
import type { Context, Instance } from './context.ts';

/** Variables, quotes, pipes and `&&` mean the same to every shell. */
const PORTABLE = /^(?:[\w@%+=:,./ \t\n"'|;-]|&&|\$\w|\ufdd0\d+\ufdd1)*$/;
/** A longer script keeps its shell unexamined. */
const LONGEST_PORTABLE = 1000;
const POSIX_OPERATORS = ['', ':-', 'length', '#', '##', '%', '%%'];
const DIFFERS_IN_BASH =
  /\+=|\$(RANDOM|SECONDS|E?UID|HOSTNAME|OSTYPE|BASH)|(^|[\s;&|])(source|pushd|popd|shopt|declare|let|set|time|read|trap|kill|printf|ulimit|disown|echo\s+-\w+|exec\s+-\w+|==)(?![^\s;&|])/;

/** What YAML's `|` or `>` makes of a single line. A manifest reads better without that line feed. */
const ONE_LINE_BLOCK = /^[^\n]*[^\\\n]\n$/;

export function defaultShell({ variables, forConversion }: Context): string {
  return (!forConversion && variables.own('COMPOSE_SHELL')) || 'bash';
}

/** Whether a conversion may leave out `shell`, since /bin/sh would do the same as bash. */
export function anyShellWillDo(texts: readonly string[], context: Context): boolean {
  const isPortable = (text: string): boolean =>
    text.length < LONGEST_PORTABLE &&
    PORTABLE.test(text) &&
    !DIFFERS_IN_BASH.test(text) &&
    context.quoting.referencesIn(text).every(isPosix);
  return context.forConversion && texts.every(isPortable);
}

function isPosix(part: Part): boolean {
  return typeof part === 'string' || (POSIX_OPERATORS.includes(part.operator) && part.operands.every(isPosix));
}

/** Writes the shell commands of one member, and then says which shell they need. */
export class Shell {
  readonly #instance: Instance;
  readonly #program: Written<string>;
  readonly #texts: string[] = [];

  constructor(instance: Instance) {
    this.#instance = instance;
    this.#program = instance.quoting.plain(
      instance.project.shell?.value.shell_command ?? at(instance, defaultShell(instance)),
    );
  }

  /** With `asList`, the shell is spelled out as the program of a list. */
  command(text: Setting<string>, asList = false): Written {
    const { quoting, project, forConversion } = this.#instance;
    const argument = project.shell?.value.shell_argument ?? at(text, '-c');
    if (asList || argument.value !== '-c')
      return listAt(text.place, [this.#program, quoting.plain(argument), quoting.plain(text)]);
    this.#texts.push(text.value);
    const isOneLine = forConversion && ONE_LINE_BLOCK.test(text.value);
    return quoting.forShell(isOneLine ? at(text, text.value.slice(0, -1)) : text);
  }

  /** Ask after the last `command`. */
  keys(): Entries {
    const isNeedless = this.#program.value === 'bash' && anyShellWillDo(this.#texts, this.#instance);
    return { shell: this.#texts.length > 0 && !isNeedless && this.#program };
  }
}

/** What a process runs. Its place has the form that is safe to show. */
export function commandOf(instance: Instance, shell: Shell): Written {
  const { process, project, notes, quoting, place } = instance;
  const { command, entrypoint, args, is_elevated: elevated } = process;
  const sudo = elevated?.value ? [project.shell?.value.elevated_shell_command ?? { ...elevated, value: 'sudo' }] : [];
  if (elevated?.value)
    notes.warn(elevated.place, 'is_elevated: this runs through sudo, which cannot ask for a password');
  const words = entrypoint?.value ?? [];
  if (args) notes.warn(args.place, 'args: as under process-compose, this has no effect; use "entrypoint"');
  if (command && entrypoint && words.length > 0)
    notes.warn(entrypoint.place, 'entrypoint: this is ignored, since there is a "command"');
  const showing = (line: Written, parts: readonly Setting<string>[]): Written => ({
    ...line,
    place: { ...line.place, shown: parts.map(({ typed, value }) => typed ?? value).join(' ') },
  });
  if (command) {
    const { value } = process.is_template_disabled?.value ? command : instance.render(command);
    const line = [...sudo.map((word) => word.value), value.trim() === '' ? 'true' : value].join(' ');
    return showing(shell.command({ ...command, value: line }), [...sudo, command]);
  }
  if (entrypoint && words.length > 0) {
    const argv = [...sudo, ...words];
    return showing(
      listAt(
        entrypoint.place,
        argv.map((word) => quoting.plain(word)),
      ),
      argv,
    );
  }
  if (!process.disabled?.value) notes.warn(place, 'this process has no command, so it ends at once');
  return at(instance, 'true');
}
