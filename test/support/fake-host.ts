import { relative, resolve } from 'node:path';
import { toArgv } from '../../src/os/spawn/command-line.ts';
import { FakeTree } from './fake-tree.ts';
import { VirtualClock } from './virtual-clock.ts';

/**
 * A `Host` that touches nothing real. Members, exec probes and stop commands all become fake processes:
 *
 *   const host = new FakeHost({ onSpawn: (process) => process.argv[0] === 'migrate' && process.exitAfter(100, 0) });
 *   const running = background(commandRunner(spec, observer, host));
 *   await host.clock.advance(1000);
 *   host.running('web').write('listening\n');
 */
export class FakeHost {
  /** Every process there has been, and the living ones by pid. */
  processes = [];
  table = new Map();
  /**
   * In order: `{ time, type, pid, argv, env, process }`, where `type` is spawn, fork, signal (with `signal` and `by`)
   * or exit (with `code` and `signal`).
   */
  log = [];
  nextPid = 100;
  /** Ports that something else listens on. */
  takenPorts = new Set();
  /** The users that `findUser` knows, by name. */
  users = new Map([['nobody', 65_534]]);
  memory = 8 * 1024 ** 3;
  disk = { total: 100 * 1024 ** 3, used: 0 };
  closed = false;
  #watches = new Set();

  /**
   * `onSpawn(process)` scripts each new child. `onRecord(entry)` is called at the instant of each log entry.
   * `refuseSpawn(argv, launch)` may return a `SpawnError` to fail with. All can be set later too.
   */
  constructor({ seed = 0, clock = new VirtualClock(seed), onSpawn, onRecord, refuseSpawn } = {}) {
    Object.assign(this, { clock, onSpawn, onRecord, refuseSpawn });
  }

  /** The living process whose command line, joined by spaces, contains `text`. Throws unless there is exactly one. */
  running(text) {
    const found = [...this.table.values()].filter(({ argv }) => argv.join(' ').includes(text));
    if (found.length !== 1) throw new Error(`${found.length} running processes match "${text}"`);
    return found[0];
  }

  /** Tells the watchers that a file has changed. A path or pattern matches what is under its part before any `*`. */
  changeFile(path) {
    for (const { spec, listener } of [...this.#watches]) {
      const file = resolve(spec.directory, path);
      const covers = (pattern) =>
        !relative(resolve(spec.directory, pattern.replace(/[^/]*\*.*/, '')), file).startsWith('..');
      if (spec.paths.some(covers) && !listener.ownFiles().logs.includes(file))
        listener.changed(relative(spec.directory, file));
    }
  }

  /** How many file watches are open. */
  get watching() {
    return this.#watches.size;
  }

  record(type, process, details) {
    const { pid, argv, env } = process;
    const entry = { time: this.clock.now(), type, pid, argv, env, process, ...details };
    this.log.push(entry);
    this.onRecord?.(entry);
  }

  async spawn(line, launch, options) {
    const argv = toArgv(line, launch.shell);
    options.beforeSpawn?.();
    const refusal = this.refuseSpawn?.(argv, launch);
    if (refusal) throw refusal;
    options.afterSpawn?.();
    const tree = new FakeTree(this, { argv, env: launch.env, cwd: launch.cwd }, options);
    for (const deadline of launch.deadlines ?? []) this.#guard(tree, deadline);
    this.onSpawn?.(tree.leader);
    const closed = tree.gone.then(() => Promise.all(Object.values(tree.readers).map((reader) => reader.drain())));
    return { tree, readers: tree.readers, closed: closed.then(() => {}) };
  }

  async watchFiles(spec, listener) {
    const watch = { spec, listener };
    this.#watches.add(watch);
    return async () => void this.#watches.delete(watch);
  }

  findUser = (spec) => {
    const [name] = spec.split(':');
    const uid = this.users.get(name);
    if (uid === undefined) throw new Error(`there is no user "${name}" in /etc/passwd`);
    return { uid, gid: uid, groups: [uid], variables: { HOME: `/home/${name}`, USER: name, LOGNAME: name } };
  };

  isPortTaken = async (port) => this.takenPorts.has(port);

  findFreePorts = async (count, reserved, preferred) => {
    let first = preferred ?? 40_000;
    for (let port = first; port < first + count; port++)
      if (reserved.has(port) || this.takenPorts.has(port)) first = port + 1;
    return first;
  };

  /** A process listens on each port that its variables give it, unless a test has set its `listensOn`. */
  localListeners = () => {
    const holders = new Map();
    for (const { env, listensOn, tree } of this.table.values()) {
      const given = Object.keys(env)
        .filter((name) => /^PORT(_|$)/.test(name))
        .map((name) => Number(env[name]));
      for (const port of listensOn ?? given) holders.set(port, tree.pid);
    }
    return {
      has: (port) => holders.has(port) || this.takenPorts.has(port),
      isHeldBy: (port, leader) => holders.get(port) === leader,
    };
  };

  releasePort = async () => {};
  findListener = () => undefined;
  memoryLimit = () => this.memory;
  diskOf = () => this.disk;
  canOpenPty = () => true;
  canFollowDescendants = () => true;
  onWarning() {}
  hasTerminal = () => false;
  wasInterruptShared = async () => false;
  warnings = () => [];
  adoptOrphans() {}
  stopOrphans = async () => [];

  /** It stops nothing, so that a test sees in `table` whatever a run has left behind. */
  async close() {
    this.closed = true;
    return [];
  }

  /** Kills the tree when the deadline passes, as the guardian does. */
  #guard(tree, deadline) {
    let cancel = () => {};
    const arm = () => {
      cancel();
      cancel = this.clock.after(deadline.killAt - this.clock.now(), () => {
        for (const process of tree.alive) process.signal('SIGKILL', 'guardian');
      });
    };
    const unsubscribe = deadline.subscribe(arm);
    arm();
    void tree.gone.then(() => {
      unsubscribe();
      cancel();
    });
  }
}
