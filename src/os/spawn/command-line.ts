/** A string for the shell, or a program and its arguments. */
export type CommandLine = string | readonly string[];

const PLAIN_WORDS = /^[\w@%+=:,./ \t-]+$/;

/** Keywords and built-ins, which exist only in a shell. */
const SHELL_ONLY = new Set(
  `. : alias bg break case cd command continue do done elif else esac eval exec exit export fg fi for getopts hash
  if jobs read readonly return set shift source then time times trap type ulimit umask unalias unset until wait while`.split(
    /\s+/,
  ),
);

/** The program and arguments for `line`. Plain words need no shell, unless `shell` names one. */
export function toArgv(line: CommandLine, shell?: string): readonly string[] {
  if (typeof line !== 'string') return line;
  const words = line.trim().split(/[ \t]+/);
  const program = words[0] as string;
  const plain = PLAIN_WORDS.test(line.trim()) && !SHELL_ONLY.has(program) && !program.includes('=');
  return plain && shell === undefined ? words : [shell ?? '/bin/sh', '-c', line];
}
