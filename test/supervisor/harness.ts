import { expect, onTestFinished } from 'vitest';
import { stopOnSignals } from '../../src/cli/run/stop-requests.ts';
// The supervisor imports this on first use. That would take real time, which the virtual clock does not wait for.
import '../../src/lock/runners.ts';
import { loadManifestText } from '../../src/manifest/load.ts';
import { describeChange } from '../../src/output/changes.ts';
import { Control } from '../../src/supervisor/control.ts';
import { outcomeOfReload } from '../../src/supervisor/reload/outcome.ts';
import { reload } from '../../src/supervisor/reload/reloader.ts';
import { reportOn } from '../../src/supervisor/state/report.ts';
import { Supervisor } from '../../src/supervisor/supervisor.ts';
import { FakeHost } from '../support/fake-host.ts';

/** Long enough for a chain of stops, and shorter than the first backoff. */
const MOMENT_MS = 20;

/**
 * Runs a manifest on a fake host. A process is known by its program (and replica number), so write
 * `{ name: db, run: db }`. It runs until the test ends it, or until 1 ms after a signal.
 * `options` are the supervisor's, and: `taken`, the keys that a rival holds; `onSpawn(process)`; `outputLoss`;
 * `clock`, one that is installed already and shared with other trees.
 */
export async function up(text, options = {}) {
  const reread = (ports) => loadManifestText(tree.text, ports);
  const tree = new TestTree({ ...(await loadManifestText(text)), reread }, options);
  tree.text = text;
  if (!options.clock) onTestFinished(tree.host.clock.install());
  void tree.supervisor.run();
  await tree.pass();
  return tree;
}

const nameOf = ({ argv: [program], env }) => (env.JANN_REPLICA ? `${program}.${env.JANN_REPLICA}` : program);

/** Each action lets a moment pass, so that all that follows from it has happened. */
class TestTree {
  events = [];

  constructor(manifest, { taken = [], onSpawn, outputLoss, clock, ...options }) {
    this.host = new FakeHost({ clock });
    this.host.onSpawn = (process) => {
      process.obey({ after: 1 });
      onSpawn?.(process);
    };
    /** The owner of each key that is claimed. */
    this.owners = new Map(taken.map((key) => [key, 'a rival']));
    const output = { defaultEnv: {}, loss: outputLoss, backlog() {}, flushed: async () => {} };
    const openStore = async () => storeOf(this.owners);
    this.supervisor = new Supervisor({ manifest, host: this.host, output, openStore, ...options });
    this.supervisor.events.subscribe((event) => this.events.push(event));
    this.control = new Control(this.supervisor);
    this.onSignal = stopOnSignals((request) => this.supervisor.stop(request));
  }

  get ready() {
    return this.supervisor.ready;
  }

  get summary() {
    return this.supervisor.summary;
  }

  /** The living processes, in alphabetical order. */
  get running() {
    return [...this.host.table.values()].map(nameOf).sort();
  }

  /** Every spawn so far, in order. */
  get spawned() {
    return this.host.log.filter(({ type }) => type === 'spawn').map(nameOf);
  }

  /** Who has been signalled, in order. Those that were signalled at one instant share a string. */
  get stopOrder() {
    const waves = new Map();
    for (const entry of this.host.log)
      if (entry.type === 'signal') waves.set(entry.time, [...(waves.get(entry.time) ?? []), nameOf(entry)]);
    return [...waves.values()].map((names) => names.sort().join(' '));
  }

  process(name) {
    const found = [...this.host.table.values()].find((process) => nameOf(process) === name);
    if (!found) throw new Error(`${name} is not among the running processes: ${this.running}`);
    return found;
  }

  eventsOf(type) {
    return this.events.filter((event) => event.type === type);
  }

  report() {
    return reportOn(this.supervisor);
  }

  async member(name) {
    return (await this.report()).members.find((member) => member.name === name);
  }

  async states() {
    return Object.fromEntries((await this.report()).members.map(({ name, state }) => [name, state]));
  }

  pass(ms = MOMENT_MS) {
    return this.host.clock.advance(ms);
  }

  exit(name, code = 0) {
    this.process(name).exit(code);
    return this.pass();
  }

  print(name, line) {
    this.process(name).write(`${line}\n`);
    return this.pass();
  }

  change(path) {
    this.host.changeFile(path);
    return this.pass(1000);
  }

  /** Sends jann itself a signal. */
  signal(signal) {
    this.onSignal(signal);
    return this.pass();
  }

  /** Gives the key to a rival, and waits until its holder has noticed. */
  async steal(key) {
    const losses = () => this.eventsOf('claim').filter(({ change }) => change === 'lost').length;
    const before = losses();
    this.owners.set(key, 'a rival');
    while (losses() === before) await this.host.clock.step();
    await this.pass();
  }

  /** Frees the key, and waits until whoever wants it has tried again. */
  free(key) {
    this.owners.delete(key);
    return this.pass(1000);
  }

  /** Makes a request of `Control`. The result gains `answer` or `refusal` as soon as there is one. */
  async ask(method, ...args) {
    const request = {};
    this.control[method](...args).then(
      (answer = 'done') => Object.assign(request, { answer }),
      ({ reason, message }) => Object.assign(request, { refusal: `${reason}: ${message}` }),
    );
    await this.pass();
    return request;
  }

  wait(name?) {
    return this.ask('wait', name, new AbortController().signal);
  }

  /** Reloads from `text`. The result gains `changes` in words and then `answer`, or `refusal`, as soon as they are known. */
  async reload(text, dryRun = false) {
    this.text = text;
    const request = {};
    const planned = (changes) => Object.assign(request, { changes: changes.map(describeChange) });
    reload(this.supervisor, { dryRun, planned })
      .then((changes) => outcomeOfReload(this.supervisor, changes))
      .then(
        (answer) => Object.assign(request, { answer }),
        ({ message }) => Object.assign(request, { refusal: message }),
      );
    await this.pass();
    return request;
  }

  /** Submits a job whose program has its name. */
  async submit(pool, name, resources = {}) {
    const job = this.control.pool(pool).submit({ name, command: [name], ...resources });
    job.admission.catch(() => {});
    await this.pass();
    return job;
  }

  /** Runs the clock to the end of the run, checks that nothing is left, and resolves with the summary. */
  async end() {
    await this.host.clock.flush();
    while (!this.summary && this.host.clock.now() < 3_600_000 && (await this.host.clock.step()));
    const left = { processes: this.running, watches: this.host.watching };
    expect({ ended: Boolean(this.summary), ...left }).toEqual({ ended: true, processes: [], watches: 0 });
    return this.summary;
  }

  async stop(signal = 'SIGTERM') {
    await this.signal(signal);
    return this.end();
  }
}

/** A `LockStore` whose claims never expire. */
function storeOf(owners) {
  return {
    description: 'the test store',
    async lock({ key, owner }) {
      if (!owners.has(key)) owners.set(key, owner);
      return owners.get(key) === owner;
    },
    release: async (key, owner) => (owners.get(key) === owner && owners.delete(key) ? 'released' : 'not-owner'),
    fetch: async (key) => (owners.has(key) ? { key, owner: owners.get(key), value: '', type: 'lock' } : undefined),
    async close() {},
  };
}
