import { stringify } from 'yaml';
import { DEFAULT_PORT, PORTS_PER_ENTRY, RELEASE } from './load-procfile.ts';
import { type Entry, usesPort } from './procfile.ts';

interface Step {
  readonly name: string;
  readonly command: string;
  readonly port?: number | undefined;
}

/** The manifest that `jann init` writes: tasks in order, and then services side by side. */
export interface Starter {
  readonly tasks: readonly Step[];
  readonly services: readonly Step[];
}

export const EXAMPLE_STARTER: Starter = {
  tasks: [{ name: 'setup', command: 'echo "put a migration or a build here"' }],
  services: [{ name: 'web', command: 'echo "put a server here, on port $PORT"; sleep 3600', port: 3000 }],
};

export function starterFromProcfile(entries: readonly Entry[]): Starter {
  const steps = entries.map(({ name, command }, index) => ({
    name,
    command,
    port: name === 'web' || usesPort(command) ? DEFAULT_PORT + index * PORTS_PER_ENTRY : undefined,
  }));
  return {
    tasks: steps.filter(({ name }) => name === RELEASE),
    services: steps.filter(({ name }) => name !== RELEASE),
  };
}

/** Picks the scripts that a developer leaves running, and the steps that they usually need first. */
export function starterFromScripts(scripts: Readonly<Record<string, string>>, runner: string): Starter {
  const names = Object.keys(scripts).filter(
    (name) => /^\w[\w:.-]{0,63}$/.test(name) && !/\bjann\b/.test(scripts[name] ?? ''),
  );
  const matching = (pattern: RegExp): string[] => names.filter((name) => pattern.test(name));
  // Where there are parts such as dev:web and dev:css, `dev` is usually what runs them all.
  const choices = [/^(dev|watch):|:(dev|watch)$/, /^(dev|watch)$/, /^start$/, /^serve$/].map(matching);
  const [parts = [], whole = []] = choices;
  const runsParts = whole.some((name) => /concurrently|run-p|npm-run-all|dev:|watch:/.test(scripts[name] ?? ''));
  const developing = [
    ...(runsParts && parts.length > 0 ? [] : whole),
    ...parts.filter((name) => !/test|lint|migrat|build:dev/.test(name)),
  ];
  const services = developing.length > 0 ? developing : (choices.slice(2).find(({ length }) => length > 0) ?? []);
  const tasks = [...(developing.length > 0 ? [] : matching(/^build$/)), ...matching(/^(db:)?migrate$/)];
  const step = (name: string): Step => ({ name, command: `${runner} run ${name}` });
  return { tasks: tasks.map(step), services: services.map(step) };
}

export function formatStarter({ tasks, services }: Starter, schema: string): string {
  const scalar = (text: string): string => stringify(text, { lineWidth: 0, blockQuote: false }).trimEnd();
  const step = ({ name, command, port }: Step, kind: string): string[] => [
    `- name: ${scalar(name)}`,
    `  ${kind}: ${scalar(command)}`,
    ...(port ? [`  port: ${port} # sets PORT; "auto" picks a free one`] : []),
    ...(port && kind === 'run' ? ['  # ready: { tcp: "${PORT}" } # what comes after it waits for this'] : []),
  ];
  const indent = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);
  const together = indent([
    ...services.flatMap((service) => step(service, 'run')),
    ...(services.length > 0
      ? ['  # restart: on-failure', '  # watch: [src] # restart it when these files change']
      : []),
  ]);
  const groupName = [...tasks, ...services].some(({ name }) => name === 'app') ? 'app:all' : 'app';
  const tree =
    tasks.length === 0
      ? ['parallel: # these start together; under "ordered", each waits until the one before is ready', ...together]
      : [
          'ordered: # each starts when the one before is ready, and they stop in reverse',
          ...indent(tasks.flatMap((task) => step(task, 'task'))),
          ...(services.length > 0
            ? indent([`- name: ${groupName}`, '  parallel: # these start together', ...indent(together)])
            : []),
        ];
  return [
    `# yaml-language-server: $schema=${schema}`,
    '# `jann up` runs this, and `jann check` draws it.',
    ...tree,
    '',
  ].join('\n');
}
