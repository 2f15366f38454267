import { command, ErrorTrace, invoke, lock, openStore, ordered, type Runner } from 'jann';
import { fakeRunner, startCommand } from 'jann/testing';

const store = await openStore('sqlite:program.db');
const idle: Runner = async (signals, ready) => {
  ready();
  await signals.first;
};
const tree = ordered([
  { name: 'idle', runner: idle },
  { name: 'sleeper', runner: command(['sleep', '300']) },
]);
const running = await invoke(lock(store, { key: 'k' }, tree));
const holder: string | undefined = (await store.fetch('k'))?.owner;
running.signal('SIGTERM');
await running.wait().catch((error: unknown) => console.log(error instanceof ErrorTrace && error.firstCause?.name));
await store.close();

// @ts-expect-error If the types had not come along, this would be allowed.
running.signal('not a signal');

await using task = await startCommand(['echo', 'captured'], { task: true });
console.log(typeof holder, task.output.trim(), fakeRunner().runs);
