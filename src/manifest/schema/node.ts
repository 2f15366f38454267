import * as z from 'zod/mini';
import { BadValue, inWords, parseChoice, parseSignal } from '../../util/parse.ts';
import { parseSize } from '../../util/units.ts';
import { LIMITS } from '../limits.ts';
import { claim } from './claim.ts';
import { envCommands } from './env-commands.ts';
import { envFiles } from './env-file.ts';
import { needs } from './needs.ts';
import { logFile, print } from './output.ts';
import {
  annotate,
  choice,
  commandLine,
  duration,
  flag,
  integer,
  mapping,
  oneOrMany,
  optional,
  positiveDuration,
  scalar,
  signal,
  signalForm,
  sizeForms,
  text,
  textMap,
  VARIABLE_NAME,
} from './parts.ts';
import { forwardedSignal, restartPolicy } from './policy.ts';
import { namedPorts, port } from './ports.ts';
import { liveProbes, readyProbes } from './probe.ts';
import { allow, queue } from './queue.ts';
import { schedule } from './schedule.ts';
import { watch } from './watch.ts';

const NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_.:-]{0,63}$/u;

export function parseName(value: string): string {
  if (value === 'jann') throw new BadValue('"jann" labels the lines of jann itself; choose another name');
  // ASCII is tried first, because `NAME` loads Unicode's tables, which slows start-up.
  if (/^\w[\w.:-]{0,63}$/.test(value) || NAME.test(value)) return value;
  throw new BadValue('a name is up to 64 letters, digits and "_", with ".", ":" and "-" allowed after the first');
}

function parseUmask(value: string): number {
  if (/^(0o?)?[0-7]{1,3}$/.test(value)) return Number.parseInt(value.replace('o', ''), 8);
  throw new BadValue('expected an octal mask such as 022');
}

function parseDaemon(value: string): boolean | 'auto' | 'external' {
  const word = parseChoice(value.toLowerCase(), ['true', 'false', 'auto', 'external']);
  return word === 'auto' || word === 'external' ? word : word === 'true';
}

/** Members are not validated with their group, but each on its own, once its variables are known. */
const members = z.array(annotate(z.unknown(), { $ref: '#/definitions/member' }));

const size = scalar(parseSize, ...sizeForms);

const anyNode = {
  name: optional(
    scalar(parseName, { type: ['string', 'number'] }),
    'A name that is unique in the tree. Only the root may go without one.',
  ),
  env: optional(textMap(VARIABLE_NAME, 'a variable'), 'Variables for this node and all below it.'),
  envFile: optional(envFiles, 'Env files for this node and all below it, relative to the manifest.'),
  cwd: optional(
    text,
    "The working directory of this node and all below it, relative to the manifest. Default: the manifest's.",
  ),
  namespace: optional(
    oneOrMany(text),
    'The name by which `jann up -n` selects it. Default: as its group, or "default".',
  ),
  needs: optional(
    needs,
    'The members that it waits for before each start: a name, a list, or a mapping to conditions.',
  ),
  essential: optional(flag, 'With false, its end stops nobody and sets no exit code. Default: as its group, or true.'),
  autostart: optional(flag, 'With false, it starts only when it is named or needed. Default: true.'),
  restart: optional(restartPolicy, 'Whether it starts again after it has ended unasked. Default: never.'),
  lock: optional(claim, 'It starts only once it holds this lock, and is stopped if the lock is lost.'),
  presence: optional(claim, 'Like a lock, but losing it stops nothing: it is claimed again in the background.'),
};

const anyCommand = {
  ...anyNode,
  shell: optional(text, 'The shell for commands given as a string. Default: /bin/sh, and none for plain words.'),
  port: optional(port, 'A port, or "auto" for a free one. Sets PORT here, and <NAME>_PORT for all members.'),
  ports: optional(namedPorts, 'Ports by name. `http` sets PORT_HTTP here, and <NAME>_PORT_HTTP for all members.'),
  user: optional(text, 'USER or USER:GROUP to run as, by name or id. Sets HOME, USER and LOGNAME.'),
  userEnv: optional(flag, 'With false, `user` leaves HOME, USER and LOGNAME as they are.'),
  logFile: optional(
    logFile,
    'A file, relative to the manifest, that gets a copy of its output and is rotated by size.',
  ),
  print: optional(print, 'How jann prints its output. Default: labelled.'),
  tty: optional(flag, 'Gives it a pseudo-terminal, so that it colours its output and does not buffer it.'),
  stdin: optional(flag, "Gives it jann's stdin, for a debugger's prompt. Only one member can have it."),
  watch: optional(watch, 'Files, directories or globs, relative to the manifest, whose change starts it again.'),
  resources: optional(
    mapping({ memory: optional(size, 'Memory to reserve.'), disk: optional(size, 'Disk to reserve.') }),
    'What it reserves in its dynamic group. Nothing enforces it.',
  ),
  replicas: optional(integer(0, LIMITS.members), 'Runs name.1 … name.N, with JANN_REPLICA and consecutive ports.'),
  successCodes: optional(
    oneOrMany(integer(0, 255, 'an exit code')),
    'The exit codes that count as success. Default: 0 alone.',
  ),
  endsRun: optional(
    oneOrMany(choice('exit', 'failure', 'skip')),
    'The ways of ending for good that stop the whole run, even if it is not essential. `exit` is a clean exit.',
  ),
  umask: optional(
    scalar(parseUmask, { type: ['string', 'integer'] }),
    "The mask for the modes of the files that it makes, in octal. Default: jann's own.",
  ),
  mergeStreams: optional(flag, 'Sends its stderr to its stdout, which keeps the two in order.'),
  stop: optional(
    mapping({
      signal: optional(signal, 'The signal to send. Default: the one that stops its group.'),
      run: optional(
        commandLine,
        "A command to run in place of the signal, with the member's pid in JANN_PID. If it fails, the signal is sent.",
      ),
      timeout: optional(duration, 'How long until SIGKILL. Default: 10s.'),
      group: optional(flag, 'With false, the rest of its process group is signalled only once its program has exited.'),
    }),
    'How to stop it.',
  ),
};

const anyGroup = {
  ...anyNode,
  terminationSignal: optional(
    scalar((value) => (value === 'none' ? value : parseSignal(value)), { const: 'none' }, signalForm),
    'Sent to the other members when one ends unasked. With "none" they run on. Default: SIGTERM, and none in a dynamic group.',
  ),
};

const fixedGroup = {
  ...anyGroup,
  keepAlive: optional(flag, 'With true, it goes on running when all its members have ended.'),
  stopOrder: optional(
    choice('reverse', 'forward'),
    'Has its members stop one by one, in this order. Default: reverse in `ordered`, together in `parallel`.',
  ),
};

const poolSize = scalar((value) => (value === 'auto' ? value : parseSize(value)), { const: 'auto' }, ...sizeForms);

const pool = mapping({
  max: optional(integer(1, LIMITS.members), `How many jobs may run at once. Default: ${LIMITS.members}.`),
  memory: optional(
    poolSize,
    'The memory that jobs may reserve, or "auto": the container\'s limit, or else the machine\'s.',
  ),
  disk: optional(poolSize, 'The disk that jobs may reserve, or "auto": the size of the file system of its directory.'),
  members: optional(members, 'The jobs that it starts with.'),
  close: optional(flag, 'With true, it takes no jobs but its `members`, and is ready once they are done.'),
  queue: optional(queue, 'A queue in PostgreSQL that it takes jobs from, together with other hosts.'),
  allow,
});

const AS_COMMAND = 'A string goes to the shell; a list is executed directly.';

/** The keys of each kind of node. A node's kind is given by which of `run`, `task` and so on it has. */
export const nodeShapes = {
  run: {
    run: annotate(commandLine, { description: `A service. ${AS_COMMAND}` }),
    ...anyCommand,
    daemon: optional(
      scalar(parseDaemon, { type: 'boolean' }, { enum: ['auto', 'external'] }),
      'With true, its command forks and exits 0. With "auto", it may do so. With "external", it starts the service elsewhere. Default: false.',
    ),
    ready: optional(
      readyProbes,
      'A probe that shows that it is ready, or a list that must all pass. Default: ready once spawned.',
    ),
    live: optional(liveProbes, 'A probe that must keep passing once it is ready, or a list of them.'),
  },
  task: {
    task: annotate(commandLine, { description: `A step that is ready when it exits 0. ${AS_COMMAND}` }),
    ...anyCommand,
    timeout: optional(positiveDuration, 'How long a task may run.'),
    schedule: optional(schedule, 'Runs it at set times: a cron expression, "every 5m", or a mapping.'),
  },
  ordered: {
    ordered: annotate(members, { description: 'Members that each start when the one before is ready.' }),
    ...fixedGroup,
  },
  parallel: {
    parallel: annotate(members, { description: 'Members that start together and stop together.' }),
    ...fixedGroup,
  },
  dynamic: {
    dynamic: annotate(pool, { description: 'A pool of jobs, fed by `members` and by `jann submit`.' }),
    ...anyGroup,
  },
};

export const nodeSchemas = {
  run: mapping(nodeShapes.run),
  task: mapping(nodeShapes.task),
  ordered: mapping(nodeShapes.ordered),
  parallel: mapping(nodeShapes.parallel),
  dynamic: mapping(nodeShapes.dynamic),
};

/** The keys that only the root has, beside those of its kind. */
export const rootShape = {
  include: optional(oneOrMany(text), 'Other manifests, or their directories. The tree of each becomes a member.'),
  dotenv: optional(flag, 'With false, the .env beside the manifest is not read. Default: true.'),
  envCommands: optional(envCommands, 'Variables whose values are the output of commands, run before the tree starts.'),
  forwardSignals: optional(
    oneOrMany(forwardedSignal),
    'Signals passed on to the members without stopping them. Default: SIGUSR1 and SIGUSR2.',
  ),
};

export type Kind = keyof typeof nodeShapes;
export const KINDS = Object.keys(nodeShapes) as Kind[];

/** The kinds in words, for messages. */
export const A_KIND = inWords(
  KINDS.map((kind) => `"${kind}"`),
  'or',
);

/** The validated settings of a node of one kind. */
export type Settings<K extends Kind> = z.output<(typeof nodeSchemas)[K]>;

export type CommandSettings = Partial<Settings<'run'> & Settings<'task'>>;

export function isRootKey(key: string): boolean {
  return key.startsWith('x-') || Object.hasOwn(rootShape, key);
}
