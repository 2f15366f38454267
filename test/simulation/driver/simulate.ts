import { vi } from 'vitest';
import { loadManifestText } from '../../../src/manifest/load.ts';
import { reportOn } from '../../../src/supervisor/state/report.ts';
import { Supervisor } from '../../../src/supervisor/supervisor.ts';
import { FakeHost } from '../../support/fake-host.ts';
import { VirtualClock } from '../../support/virtual-clock.ts';
import { manifestText } from '../scenario/manifest-text.ts';
import { actionsOn } from './actions.ts';
import { MemoryStore } from './lock-store.ts';
import { Log } from './log.ts';
import { Programs } from './programs.ts';

/** After the last step, long enough for a lease to run out. */
const CALM_MS = 3000;
const LONGEST_STOP_MS = 120_000;
/** More callbacks than this without any time passing are a busy loop. */
const MOST_TURNS = 5000;
const LOGGED_EVENTS = [
  'starting',
  'restarting',
  'member-skipped',
  'tree-ready',
  'scheduled',
  'run-skipped',
  'blocked',
  'ready',
];

const OBSERVER_ERROR = new Error('this observer is broken');

function breakDown() {
  throw OBSERVER_ERROR;
}

const NO_OUTPUT = {
  defaultEnv: {},
  window: { size: () => ({ columns: 80, rows: 24 }), onResize: () => () => {} },
  keyboard: undefined,
  mergeStreams: false,
  backlog: () => undefined,
  flushed: async () => {},
};

/** Runs the real supervisor through a scenario, on a fake host and in virtual time. Resolves with the log's moments. */
export async function simulate(scenario) {
  const manifest = await loadManifestText(manifestText(scenario));
  const simulation = new Simulation(scenario, manifest);
  const fault = (error) => simulation.log.add('fault', { rule: 'exception', message: error?.stack });
  const uninstall = simulation.clock.install();
  process.on('unhandledRejection', fault);
  try {
    await simulation.run();
  } catch (error) {
    fault(error);
  } finally {
    process.off('unhandledRejection', fault);
    uninstall();
  }
  simulation.log.endMoment({});
  return simulation.log.moments;
}

/** Loads what the supervisor imports on first use. That takes real time, which a simulation would not wait for. */
export async function warmUp() {
  const root = { name: 'locked', kind: 'run', lock: { key: 'key' }, behaviours: [{}] };
  const hasSpawned = (moments) => moments.some(({ facts }) => facts.some(({ type }) => type === 'spawn'));
  await vi.waitUntil(async () => hasSpawned(await simulate({ seed: 0, mode: 'plain', root, steps: [] })), 30_000);
}

class Simulation {
  /** What the fake host does one turn of the event loop later. It is all done before a moment ends. */
  #afterIo = [];
  #summary;
  #ended = false;

  constructor(scenario, manifest) {
    const { seed, mode, init } = scenario;
    this.scenario = scenario;
    this.clock = Object.assign(new VirtualClock(seed), { afterIo: (callback) => this.#afterIo.push(callback) });
    this.log = new Log(this.clock);
    this.programs = new Programs(scenario, this.clock, this.log);
    this.store = new MemoryStore(this.clock, this.log);
    this.host = new FakeHost({ ...this.programs, clock: this.clock });
    this.supervisor = new Supervisor({
      manifest,
      host: this.host,
      output: NO_OUTPUT,
      command: mode === 'command' ? ['main', '(command)'] : undefined,
      trailing: init && { ...init, isMain: true },
      detached: mode === 'detached',
      openStore: async () => this.store,
    });
    this.supervisor.events.subscribe(({ type, name, reason, inMs, message, dueAt }) => {
      if (LOGGED_EVENTS.includes(type)) this.log.add(type, { name, reason, inMs, message, dueAt });
    });
    // Promise 6: an observer that fails changes nothing. Any other error that the boundary catches is a fault.
    if (scenario.brokenObserver) this.supervisor.events.subscribe(breakDown);
    this.supervisor.boundary.report = (what, error) => {
      if (error !== OBSERVER_ERROR)
        this.log.add('fault', { rule: 'exception', message: `cannot ${what}: ${error.stack}` });
    };
  }

  async run() {
    const actions = actionsOn(this);
    void this.supervisor.run().then((summary) => {
      this.#summary = summary;
    });
    await this.#endMoment();
    const steps = [...this.scenario.steps, { after: CALM_MS, action: 'signal', signal: 'SIGTERM' }];
    for (const batch of batchesOf(steps)) {
      await this.#pass(batch[0].after);
      if (this.#ended) break;
      for (const step of batch) void actions[step.action](step);
      await this.#endMoment({ crowded: batch.length > 1, look: true });
    }
    await this.#pass(LONGEST_STOP_MS);
    this.#checkNothingIsLeft();
  }

  async #pass(ms) {
    const { clock } = this;
    const until = clock.now() + ms;
    while (!this.#ended && (await clock.step(until))) {
      let crowded = false;
      // As on a busy machine, timers that are due together all fire before any I/O is handled.
      while (this.scenario.busy && (await clock.step(clock.now()))) crowded = true;
      await this.#endMoment({ crowded, flushed: true });
    }
    if (!this.#ended) await clock.advance(until - clock.now());
  }

  async #endMoment({ crowded, look, flushed } = {}) {
    if (!flushed) await this.clock.flush();
    for (let turns = 0; this.#afterIo.length > 0; turns++) {
      if (turns > MOST_TURNS) throw new Error('the supervisor is in a busy loop');
      this.#afterIo.shift()();
      await this.clock.flush();
    }
    const summary = this.#summary;
    this.#ended = summary !== undefined;
    const report = summary || look || this.log.hasNews ? await reportOn(this.supervisor) : undefined;
    this.log.endMoment({ crowded, report, summary });
  }

  #checkNothingIsLeft() {
    const fault = (rule, message) => this.log.add('fault', { rule, message });
    const signals = this.log.moments.flatMap(({ facts }) => facts.filter(({ action }) => action === 'signal'));
    const count = (name) => signals.filter(({ signal }) => signal === name).length;
    // The CLI's timer for the SIGKILL after a second Ctrl-C keeps no process alive.
    const timers = this.clock.pending - (count('SIGINT') > 1 && count('SIGKILL') === 0 ? 1 : 0);
    const left = { processes: this.host.table.size, timers, 'file watches': this.host.watching };
    if (!this.#ended) fault('hang', 'the run did not end after SIGTERM');
    else for (const [what, number] of Object.entries(left)) if (number > 0) fault('left behind', `${number} ${what}`);
  }
}

/** Splits steps into those that come at once. */
function batchesOf(steps) {
  const batches = [];
  for (const step of steps) {
    if (step.together && batches.length > 0) batches.at(-1).push(step);
    else batches.push([step]);
  }
  return batches;
}
