import { stringify } from 'yaml';
import { DEFAULT_PORT, PORTS_PER_ENTRY, RELEASE } from './load-procfile.ts';
import { type Entry, usesPort } from './procfile.ts';

export interface Step {
  readonly name: string;
  readonly command: string;
  readonly port?: number | undefined;
}

/** The manifest that `jann init` writes: tasks in order, and then services side by side. */
export interface Starter {
  readonly tasks: readonly Step[];
  readonly services: readonly Step[];
  /** Whether the other services run on when one exits. */
  readonly independent?: boolean;
  readonly fromPackage?: {
    /** Whether a command is not run through the package manager, which would find the package's programs for it. */
    readonly needsBin: boolean;
    /** Scripts that look like services, but are rivals of those chosen or are run by them. */
    readonly leftOut: readonly string[];
  };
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

export function formatStarter({ tasks, services, independent, fromPackage }: Starter, schema: string): string {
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
  const policy = independent ? ['terminationSignal: none # when one exits, the others run on'] : [];
  const tree =
    tasks.length === 0
      ? [
          ...policy,
          'parallel: # these start together; under "ordered", each waits until the one before is ready',
          ...together,
        ]
      : [
          'ordered: # each starts when the one before is ready, and they stop in reverse',
          ...indent(tasks.flatMap((task) => step(task, 'task'))),
          ...(services.length > 0
            ? indent([
                `- name: ${groupName}`,
                ...indent(policy),
                '  parallel: # these start together',
                ...indent(together),
              ])
            : []),
        ];
  return [
    `# yaml-language-server: $schema=${schema}`,
    '# `jann up` runs this, and `jann check` draws it.',
    ...(fromPackage
      ? ["dotenv: false # the project's tools read .env themselves, and let .env.local override it"]
      : []),
    ...(fromPackage?.needsBin ? ['env:', '  PATH: node_modules/.bin:${PATH} # as in a script of package.json'] : []),
    ...tree,
    '',
  ].join('\n');
}
