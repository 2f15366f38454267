import { checkedAsync } from '../library/checks/checked.ts';
import { COMMAND_OPTIONS, commandLine } from '../library/checks/command-options.ts';
import { list, object, optional, settings } from '../library/checks/shapes.ts';
import { milliseconds, path, word } from '../library/checks/values.ts';
import * as start from './start.ts';

const timeout = optional(milliseconds);
const { cwd, env } = COMMAND_OPTIONS;

export const startCommand = checkedAsync('startCommand', start.startCommand, {
  line: commandLine,
  options: settings(object<start.StartCommandOptions>({ ...COMMAND_OPTIONS, timeout })),
});

export const startManifest = checkedAsync('startManifest', start.startManifest, {
  file: path,
  options: settings(object<start.StartManifestOptions>({ cwd, env, timeout, names: optional(list(word)) })),
});
