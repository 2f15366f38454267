import type { CommandNode } from './manifest.ts';

/** One port of a command. `label` is its key in `ports`, and absent for `port`. */
export interface CommandPort {
  readonly label?: string | undefined;
  readonly port: number;
}

type HasPorts = Partial<Pick<CommandNode, 'port' | 'ports'>>;

/** A command's `port`, and then its `ports`. */
export function portsOf({ port, ports = {} }: HasPorts): CommandPort[] {
  const named = Object.entries(ports).map(([label, number]) => ({ label, port: number }));
  return port === undefined ? named : [{ port }, ...named];
}

export function isAutoPort({ autoPort, autoPorts }: CommandNode, label: string | undefined): boolean {
  return label === undefined ? autoPort : autoPorts?.includes(label) === true;
}

/** `PORT` or `PORT_HTTP` for the command itself. With its name, `WEB_PORT` or `WEB_PORT_HTTP` for everybody. */
export function portVariable(label: string | undefined, name?: string): string {
  return [name, 'PORT', label]
    .filter((part) => part !== undefined)
    .join('_')
    .toUpperCase()
    .replace(/[^A-Z0-9]/g, '_');
}

/** Stands for one port of a command, also in messages. */
export function portKey(name: string, label: string | undefined): string {
  return label === undefined ? `"${name}"` : `"${name}" (${label})`;
}
