/** A process of a `FakeHost`. It runs until a test ends it, and by default dies of any signal. */
export class FakeProcess {
  alive = true;
  /** `{ code, signal }` and the time, once it has ended. */
  status;
  endedAt;
  /** The signals that it has been sent. */
  signals = [];
  /** What `usage()` counts for it. */
  memoryBytes = 0;
  cpuSeconds = 0;
  /** Called with each signal but SIGKILL, a moment after it was sent. `obey` and `ignore` set it. */
  onSignal = (signal) => this.die(signal);
  #host;
  #cancels = [];

  /** `parent` is absent for a leader, which is a process that the host was asked to spawn. */
  constructor(host, tree, { argv, env, cwd }, parent, inLeaderGroup = true) {
    Object.assign(this, { tree, argv, env, cwd, parent, inLeaderGroup });
    this.#host = host;
    this.pid = host.nextPid++;
    this.startedAt = host.clock.now();
    host.processes.push(this);
    host.table.set(this.pid, this);
    tree.alive.push(this);
    host.record(parent ? 'fork' : 'spawn', this);
  }

  write(text, stream = 'stdout') {
    if (this.alive) this.tree.write(stream, Buffer.from(text));
    return this;
  }

  exit(code = 0) {
    this.#end({ code, signal: null });
  }

  /** Ends as if killed by `signal`. */
  die(signal) {
    this.#end({ code: null, signal });
  }

  /** Calls `action` after `ms`, unless the process has ended by then. Its end leaves no timer behind. */
  after(ms, action) {
    if (!this.alive) return this;
    this.#cancels.push(this.#host.clock.after(ms, () => action(this)));
    return this;
  }

  exitAfter(ms, code = 0) {
    return this.after(ms, () => this.exit(code));
  }

  /** Makes it end `after` ms after a signal: with `code` if one is given, or else killed by the signal. */
  obey({ after = 0, code } = {}) {
    this.onSignal = (signal) => {
      const end = () => (code === undefined ? this.die(signal) : this.exit(code));
      if (after > 0) this.after(after, end);
      else end();
    };
    return this;
  }

  /** Makes it ignore the given signals, or all but SIGKILL if none is given. */
  ignore(...ignored) {
    const otherwise = this.onSignal;
    this.onSignal = (signal) => ignored.length === 0 || ignored.includes(signal) || otherwise(signal);
    return this;
  }

  /** Starts a descendant, and returns it. With `setsid` it leaves the process group. */
  fork({ argv = this.argv, setsid = false } = {}) {
    if (!this.alive) throw new Error(`process ${this.pid} has ended, and cannot fork`);
    return new FakeProcess(
      this.#host,
      this.tree,
      { argv, env: this.env, cwd: this.cwd },
      this,
      this.inLeaderGroup && !setsid,
    );
  }

  /** Sends it a signal. `by` is `jann` or `guardian`. */
  signal(signal, by = 'jann') {
    if (!this.alive) return;
    this.signals.push(signal);
    this.#host.record('signal', this, { signal, by });
    this.#host.clock.afterIo(() => this.alive && (signal === 'SIGKILL' ? this.die(signal) : this.onSignal(signal)));
  }

  #end(status) {
    if (!this.alive) return;
    this.alive = false;
    this.status = status;
    this.endedAt = this.#host.clock.now();
    for (const cancel of this.#cancels) cancel();
    this.#host.table.delete(this.pid);
    this.#host.record('exit', this, status);
    this.tree.remove(this);
  }
}
