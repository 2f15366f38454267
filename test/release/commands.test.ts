import { describe, expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.ts';
import { RELEASES, readPinned } from './releases.ts';

/** A usage line's command, the fewest and the most arguments that it takes, and whether it takes some after `--`. */
function parseUsage(usage) {
  const [command] = /^[a-z]+( [a-z]+)*/.exec(usage);
  const [own, trailing] = usage
    .slice(command.length)
    .replace('[options]', '')
    .split(/\[?-- /);
  const words = own.split(' ').filter(Boolean);
  return {
    command,
    fewest: words.filter((word) => !word.startsWith('[')).length + Number(usage.includes(' -- ')),
    most: own.includes('...') ? Infinity : words.length,
    trailing: trailing !== undefined,
  };
}

/** Every spelling of the flags in a help text: `-f=` and `--file=` take a value, and `--usage=both` is a choice. */
function flagsInHelp(help) {
  const entries = help.replace(/\n {3,}(?=[^ -])/g, ' ').matchAll(/^ +((?:-[\w-]+,? )+)([<[]\S+)?(.*)/gm);
  return [...entries].flatMap(([, names, value, description]) => {
    const choices = /choices: ((?:"[^"]+"(?:, )?)+)/.exec(description)?.[1].match(/[^", ]+/g) ?? [];
    return names.match(/[\w-]+/g).flatMap((name) => (value ? ['', ...choices].map((word) => `${name}=${word}`) : name));
  });
}

/** The same for one flag of commands.yaml. */
function spellingsOf(flag) {
  const [names, choices] = flag.split('=');
  return names.split('/').flatMap((name) => choices?.split('|').map((word) => `${name}=${word}`) ?? name);
}

describe.each(RELEASES)('the commands of %s', (release) => {
  test.each(Object.entries(readPinned(release, 'commands.yaml')))('%s', async (usage, flags) => {
    const released = parseUsage(usage);
    const { code, stdout: help } = await sandbox().run([...released.command.split(' ').slice(1), '--help']);
    expect(code).toBe(0);

    // An unknown command gets the help of its parent.
    const current = parseUsage(/^Usage: (.*)/.exec(help)[1].replace(/\|\w+/g, ''));
    expect(current.command).toBe(released.command);
    expect(current.fewest, 'required arguments').toBeLessThanOrEqual(released.fewest);
    expect(current.most, 'allowed arguments').toBeGreaterThanOrEqual(released.most);
    if (released.trailing) expect(current.trailing, 'takes a command after --').toBe(true);

    const offered = flagsInHelp(help);
    const missing = flags
      .flat()
      .flatMap(spellingsOf)
      .filter((flag) => !offered.includes(flag));
    expect(missing).toEqual([]);
  });
});
