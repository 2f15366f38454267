import { writeFileSync } from 'node:fs';
import { command, ErrorTrace, invoke, loadManifest, lock, openStore, ordered, type Runner, supervise } from 'jann';
import { fakeRunner, startCommand } from 'jann/testing';

const store = await openStore('sqlite:program.db');
const idle: Runner = async (signals, ready) => {
  ready();
  await signals.first;
};
// Its YAML, schema, glob and schedule need packages that are not installed beside jann.
writeFileSync(
  'program.yaml',
  `parallel:
  - { name: web, run: sleep 300, port: auto, watch: ['*.yaml'] }
  - { name: yearly, task: echo, schedule: '0 3 1 1 *' }`,
);
const stack = supervise(await loadManifest('program.yaml'));
const pids: number[] = [];
stack.on('spawned', ({ pid }) => pids.push(pid));
// @ts-expect-error Each type of event has its own fields.
stack.on('ready', ({ pid }) => pid);
const tree = ordered([
  { name: 'stack', runner: stack },
  { name: 'idle', runner: idle },
  { name: 'sleeper', runner: command(['sleep', '300']) },
]);
const running = await invoke(lock(store, { key: 'k' }, tree));
const holder: string | undefined = (await store.fetch('k'))?.owner;
running.signal('SIGTERM');
await running.wait().catch((error: unknown) => console.log(error instanceof ErrorTrace && error.firstCause?.name));
await store.close();

// @ts-expect-error If the types had not come along, this would be allowed.
'not a signal' satisfies Parameters<typeof running.signal>[0];

await using task = await startCommand(['echo', 'captured'], { task: true });
console.log(typeof holder, task.output.trim(), fakeRunner().runs, pids.length, typeof stack.port('web'));
