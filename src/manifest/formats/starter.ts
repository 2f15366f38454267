import { formatEntry, formatNode, indented } from '../convert/write-yaml.ts';
import type { Mapping } from '../source/written.ts';

export interface Step {
  readonly name: string;
  readonly command: string;
  readonly port?: string | undefined;
  /** Its other keys. */
  readonly keys?: Mapping;
}

/** The manifest that `jann init` writes: tasks in order, and then services side by side. */
export interface Starter {
  /** The other keys of the root. */
  readonly keys?: Mapping;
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

/** Where the keys of the deepest member begin. */
const MEMBER_COLUMN = 8;

export const EXAMPLE_STARTER: Starter = {
  tasks: [{ name: 'setup', command: 'echo "put a migration or a build here"' }],
  services: [{ name: 'web', command: 'echo "put a server here, on port $PORT"; sleep 3600', port: '3000' }],
};

/** The lines of the manifest, with comments for somebody new to it. */
export function formatStarter({ keys = {}, tasks, services, independent, fromPackage }: Starter): string[] {
  const step = ({ name, command, port, keys: others = {} }: Step, kind: string): string[] => [
    `- ${formatEntry('name', name)}`,
    ...indented(formatNode({ [kind]: command, ...others }, MEMBER_COLUMN)),
    ...(port ? [`  port: ${port} # sets PORT; "auto" picks a free one`] : []),
    ...(port && kind === 'run' ? ['  # ready: { tcp: "${PORT}" } # what comes after it waits for this'] : []),
  ];
  const together = indented([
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
          ...indented(tasks.flatMap((task) => step(task, 'task'))),
          ...(services.length > 0
            ? indented([
                `- name: ${groupName}`,
                ...indented(policy),
                '  parallel: # these start together',
                ...indented(together),
              ])
            : []),
        ];
  return [
    ...formatNode(keys, 0),
    ...(fromPackage
      ? ["dotenv: false # the project's tools read .env themselves, and let .env.local override it"]
      : []),
    ...(fromPackage?.needsBin ? ['env:', '  PATH: node_modules/.bin:${PATH} # as in a script of package.json'] : []),
    ...tree,
  ];
}
