import { findProgram, skipping } from '../support/programs.ts';
import { JANN } from '../support/sandbox.ts';

const procfile = (names, script) => names.map((name) => `${name}: ${script}\n`).join('');

const processCompose = (processes) => [
  ['up', '--tui=false', '--no-server', '--log-file', 'pc.log'],
  { 'process-compose.yaml': JSON.stringify({ processes: Object.fromEntries(processes) }) },
];

/**
 * For each supervisor: its program, and how it is told to run `script` under each of `names`, in the foreground.
 * `setUpChain` starts each of `services` once the one before answers over HTTP, and then the script `last`.
 */
const ALL = {
  jann: {
    program: JANN,
    setUp: (names, script) => [
      ['up'],
      { 'jann.yaml': `parallel:\n${names.map((name) => `  - { name: ${name}, run: ${script} }\n`).join('')}` },
    ],
    setUpChain: (services, last) => {
      const probed = services.map(({ name, script, port }) => ({
        name,
        run: script,
        ready: { http: `http://127.0.0.1:${port}/` },
      }));
      return [['up'], { 'jann.yaml': JSON.stringify({ ordered: [...probed, { name: 'last', run: last }] }) }];
    },
  },
  concurrently: {
    program: findProgram('concurrently'),
    // Without `exec`, a shell would stay beside each member and be counted as its memory.
    setUp: (names, script) => [['--names', names.join(','), ...names.map(() => `exec ${script}`)], {}],
  },
  'node-foreman': {
    program: findProgram('nf'),
    setUp: (names, script) => [['start'], { Procfile: procfile(names, `exec ${script}`) }],
  },
  foreman: {
    program: findProgram('foreman'),
    setUp: (names, script) => [['start'], { Procfile: procfile(names, script) }],
  },
  pm2: {
    program: findProgram('pm2-runtime'),
    setUp: (names, script) => [
      ['start', 'pm2.json'],
      { 'pm2.json': JSON.stringify({ apps: names.map((name) => ({ name, script, interpreter: 'none' })) }) },
    ],
  },
  supervisord: {
    program: findProgram('supervisord'),
    setUp: (names, script) => {
      const programs = names.map(
        (name) =>
          `[program:${name}]\ncommand=${script}\nstartsecs=0\nstdout_logfile=/dev/stdout\nstdout_logfile_maxbytes=0\n`,
      );
      return [
        ['-c', 's.conf'],
        { 's.conf': `[supervisord]\nnodaemon=true\nsilent=true\nchildlogdir=.\n${programs.join('')}` },
      ];
    },
  },
  'process-compose': {
    program: process.env.PROCESS_COMPOSE_BIN,
    setUp: (names, script) => processCompose(names.map((name) => [name, { command: `exec ${script}` }])),
    setUpChain: (services, last) =>
      processCompose(
        [...services, { name: 'last', script: last }].map(({ name, script, port }, index) => [
          name,
          {
            command: `exec ${script}`,
            depends_on: index > 0 ? { [services[index - 1].name]: { condition: 'process_healthy' } } : undefined,
            // One second is its shortest period.
            readiness_probe: port && { http_get: { host: '127.0.0.1', port, path: '/' }, period_seconds: 1 },
          },
        ]),
      ),
  },
};

/** `JANN_BENCH_PEERS=concurrently,pm2` leaves out the others. */
const WANTED = process.env.JANN_BENCH_PEERS?.split(',').concat('jann');

const available = (peers) =>
  Object.fromEntries(
    Object.entries(peers).filter(
      ([name, { program }]) => (!WANTED || WANTED.includes(name)) && (program || !skipping(`${name} is not installed`)),
    ),
  );

export const SUPERVISORS = available(ALL);

/** For each file watcher: how it is told to restart `script` when a file with `extension` changes in `directory`. */
export const WATCHERS = available({
  nodemon: {
    program: findProgram('nodemon'),
    args: (directory, extension, script) => ['--no-update-notifier', '-w', directory, '-e', extension, '-x', script],
  },
});

/** Extra certificates would slow the start of every Node program. pm2 is kept from calling home. */
export const cleanEnv = (box) => ({
  NODE_EXTRA_CA_CERTS: undefined,
  HOME: box.dir,
  XDG_CACHE_HOME: undefined,
  PM2_HOME: box.path('pm2'),
  PM2_DISABLE_VERSION_CHECK: 'true',
  PM2_DISCRETE_MODE: 'true',
});
