import * as unchecked from '../command/command.ts';
import { checked, tolerated } from './checks/checked.ts';
import { COMMAND_OPTIONS, commandLine } from './checks/command-options.ts';
import { allOptional, object, settings } from './checks/shapes.ts';
import { callback, stream } from './checks/values.ts';

export const command = checked('command', unchecked.command, {
  line: commandLine,
  options: settings(
    object<unchecked.CommandOptions>({
      ...COMMAND_OPTIONS,
      ...allOptional({ onPort: callback, stdout: tolerated(stream), stderr: tolerated(stream) }),
    }),
  ),
});
