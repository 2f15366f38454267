import { deferred } from '../../src/util/deferred.ts';
import { FakeProcess } from './fake-process.ts';

/** The `ProcessTree` of a fake child. Like the real one, it learns of leftovers one turn after the leader's exit. */
export class FakeTree {
  /** Its living processes, oldest first. */
  alive = [];
  daemonExit;
  abandoned = [];
  readers = {};
  #clock;
  #daemon;
  #wiring;
  #held = { stdout: [], stderr: [] };
  #paused = { stdout: false, stderr: false };
  #mainPid;
  #stopSignal;
  #signalled = new Set();
  #ends = { exit: deferred(), outlived: deferred(), gone: deferred() };
  exit = this.#ends.exit.promise;
  outlived = this.#ends.outlived.promise;
  gone = this.#ends.gone.promise;

  constructor(host, command, { wiring, daemon }) {
    this.#clock = host.clock;
    this.#daemon = daemon;
    this.#wiring = wiring;
    if (!wiring.inherit) for (const stream of ['stdout', 'stderr']) this.readers[stream] = this.#reader(stream);
    this.leader = new FakeProcess(host, this, command);
    this.pid = this.leader.pid;
  }

  get leaderAlive() {
    return this.leader.alive;
  }

  get programAlive() {
    return this.#programs().length > 0;
  }

  get mainPid() {
    return this.#mainPid ?? this.pid;
  }

  async programPids() {
    return this.#programs().map(({ pid }) => pid);
  }

  async notify(signal) {
    for (const process of this.#programs()) process.signal(signal);
  }

  async usage() {
    const sum = (key) => this.alive.reduce((total, process) => total + process[key], 0);
    return { memoryBytes: sum('memoryBytes'), cpuSeconds: sum('cpuSeconds') };
  }

  /** Fake processes are never suspended. */
  async resume() {}

  terminate(signal) {
    if (this.#stopSignal === 'SIGKILL') return;
    this.#stopSignal = signal;
    this.#signalled.clear();
    this.#signalNext();
  }

  /** Output arrives a moment after it is written, or when the reader drains it. */
  write(written, chunk) {
    const { inherit, merged, terminal } = this.#wiring;
    if (inherit) return;
    const stream = merged || terminal ? 'stdout' : written;
    this.#held[stream].push(chunk);
    this.#clock.afterIo(() => this.#deliver(stream));
  }

  remove(process) {
    this.alive.splice(this.alive.indexOf(process), 1);
    if (process === this.leader) this.#ends.exit.resolve(process.status);
    else if (process.pid === this.#mainPid && (this.daemonExit?.code === 0 || !this.daemonExit))
      this.daemonExit = process.status;
    if (this.leaderAlive) return;
    this.#clock.afterIo(() => {
      if (this.#daemon) this.#mainPid = this.alive[0]?.pid ?? this.#mainPid;
      this.#ends.outlived.resolve(this.alive.length > 0);
      if (this.alive.length === 0) this.#ends.gone.resolve();
      else if (this.#stopSignal) this.#signalNext();
    });
  }

  #programs() {
    if (this.leaderAlive) return [this.leader];
    return this.#daemon ? this.alive.filter(({ parent }) => !parent.alive) : [];
  }

  #signalNext() {
    const first = this.#daemon && !this.leaderAlive ? this.#programs() : this.alive.filter((one) => one.inLeaderGroup);
    for (const process of first.length > 0 && this.#stopSignal !== 'SIGKILL' ? first : this.alive) {
      if (this.#signalled.has(process)) continue;
      this.#signalled.add(process);
      process.signal(this.#stopSignal);
    }
  }

  #deliver(stream, evenIfPaused = false) {
    const held = this.#held[stream];
    while (held.length > 0 && (evenIfPaused || !this.#paused[stream])) this.#wiring.output(stream, held.shift());
  }

  #reader(stream) {
    return {
      pause: () => {
        this.#paused[stream] = true;
      },
      resume: () => {
        this.#paused[stream] = false;
        if (this.#held[stream].length > 0) this.#clock.afterIo(() => this.#deliver(stream));
      },
      drain: async () => this.#deliver(stream, true),
      close() {},
    };
  }
}
