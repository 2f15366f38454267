import { AsyncLocalStorage } from 'node:async_hooks';
import { CommandError, interruptedError } from '../../command/error.ts';
import { commandRunner } from '../../command/run.ts';
import type { CommandObserver } from '../../command/spec.ts';
import { type CommandNode, isGroup } from '../../manifest/manifest.ts';
import type { ClaimSettings } from '../../manifest/schema/claim.ts';
import { currentLeases, underLease } from '../../runner/lease.ts';
import { failureOf, nested, type Runner } from '../../runner/runner.ts';
import { type Signal, SignalChannel } from '../../runner/signals.ts';
import { deferred } from '../../util/deferred.ts';
import type { SupervisorContext } from '../context.ts';
import { type ClaimChange, COMMAND_NAME } from '../events.ts';
import { withClaims } from './claims.ts';
import { memberSpec, trailingCommandSpec } from './command-spec.ts';
import type { Node } from './node.ts';
import { thenStoppingOrphans } from './orphans.ts';
import type { Lingering } from './state.ts';
import { exposedProbes, strangerWarnings } from './strangers.ts';

/** What a run tells its controller. Each is called from within `Scheduler.post`. */
export interface RunListener {
  spawning(): void;
  /** The command has its process. After `spawning` it could still have turned out that it cannot be run. */
  spawned(): void;
  ready(): void;
  lingering(what: Lingering): void;
  /** The command is ending by itself. */
  ending(error: Error | undefined): void;
  claimChanged(change: ClaimChange): void;
  /** Nothing of the run is left, and its claims are given up. */
  gone(error: Error | undefined): void;
}

/**
 * One run of a node, as a Runner: its command or its members, inside its lock and presence. A member's run is started
 * inside its group's, and so under the group's leases.
 */
export class Run {
  readonly #node: Node;
  readonly #context: SupervisorContext;
  readonly #listener: RunListener;
  readonly #signals = new SignalChannel();
  readonly #closed = deferred();
  #inside: <T>(start: () => T) => T = (start) => start();
  #commandError: Error | undefined;

  constructor(node: Node, context: SupervisorContext, listener: RunListener) {
    this.#node = node;
    this.#context = context;
    this.#listener = listener;
  }

  /** A command is spawned only once `prepared` has resolved. */
  start(group: Run | undefined, prepared: Promise<unknown> | undefined): void {
    const { plan, pool, schedule } = this.#node;
    const { stores, scheduler, nodes } = this.#context;
    const work = isGroup(plan) ? this.#group : this.#command(plan, prepared);
    const onClaim = (change: ClaimChange): void => scheduler.post(() => this.#listener.claimChanged(change));
    // The top holds the claims of the root when there is a command after `--`.
    const { advertisement } = pool ?? (group ? undefined : nodes.root.pool) ?? {};
    const coversAll = !group || (this.#node === nodes.root && !nodes.get(COMMAND_NAME));
    const claiming = (inner: Runner, lock: ClaimSettings | undefined): Runner => {
      const guarded = lock && coversAll ? thenStoppingOrphans(inner, this.#context) : inner;
      return withClaims(guarded, { lock, presence: plan.presence }, stores, onClaim, advertisement);
    };
    const runner = schedule ? schedule.guard(work, claiming) : claiming(work, plan.lock);
    const run = (): Promise<Error | undefined> =>
      failureOf(nested(runner, this.#signals, () => scheduler.post(() => this.#listener.ready())));
    const lease = this.#node.parent?.pool?.leaseOf(this.#node);
    const begin = lease ? () => underLease(lease, run) : run;
    void (group ? group.#inside(begin) : begin()).then((error) => scheduler.post(() => this.#gone(error)));
  }

  signal(signal: Signal): void {
    this.#signals.send(signal);
  }

  /** Ends the run of a group, or its wait for a lock. Call it once none of its members has a run. */
  close(): void {
    this.#closed.resolve();
    if (!this.#signals.signalled) this.signal('SIGTERM');
  }

  #gone(error: Error | undefined): void {
    // A lost lock's error takes the place of the command's, and must not hide that the command had to be killed.
    const hidden = this.#commandError;
    if (hidden && hidden !== error) this.#context.history.noteStopError(this.#node, hidden);
    this.#listener.gone(error);
  }

  readonly #group: Runner = async (signals) => {
    const { scheduler } = this.#context;
    this.#inside = AsyncLocalStorage.snapshot();
    const joining = this.#node.pool?.joinQueue();
    const leaveQueue = joining && (await joining);
    if (!joining || !signals.signalled) scheduler.post(() => this.#listener.spawning());
    // A lease that is about to end sends SIGKILL. Every other stop of the members is their controllers' business.
    const unsubscribe = signals.subscribe(
      (signal) => signal === 'SIGKILL' && scheduler.post(() => this.#node.escalate(signal)),
    );
    await this.#closed.promise.finally(unsubscribe);
    if (leaveQueue) await leaveQueue();
  };

  #command(plan: CommandNode, prepared: Promise<unknown> | undefined): Runner {
    const context = this.#context;
    const isTrailing = plan.name === COMMAND_NAME;
    return async (signals, ready) => {
      // The command after `--` writes past jann's queue of output, so what is queued has to go out first.
      const flush = (): Promise<void> =>
        context.boundary.attemptAsync('wait for the output', () => context.output.flushed());
      await Promise.race([isTrailing ? flush() : prepared, signals.first]);
      if (signals.signalled) return;
      const spec = isTrailing ? trailingCommandSpec(plan, context) : memberSpec(plan, context);
      const exposed = exposedProbes(spec);
      if (exposed.length > 0) {
        const warnings = await strangerWarnings(exposed, spec, context.host, signals.first);
        this.#node.record.hasProbedStranger = warnings.length > 0;
        for (const message of warnings) this.#node.emit({ type: 'warning', message });
      }
      try {
        await commandRunner(spec, this.#observer(), context.host)(signals, ready);
      } catch (error) {
        if (error instanceof CommandError) this.#commandError = error;
        throw error;
      }
      if (signals.signalled && this.#wasKilledOnLapsedLease())
        this.#commandError = new CommandError('killed', 137, 'was killed: its lock was lost');
    };
  }

  /** The guardian may get there before our own timer, and the command's runner then sees a stop that went well. */
  #wasKilledOnLapsedLease(): boolean {
    const { spawned, exit } = this.#node.record;
    return spawned && exit?.signal === 'SIGKILL' && currentLeases().some((lease) => !lease.isFresh());
  }

  #observer(): CommandObserver {
    const context = this.#context;
    const { output, processes, scheduler, boundary } = this.#context;
    const [node, listener, leases] = [this.#node, this.#listener, currentLeases()];
    return {
      // The controller says that a run is ending, since it knows of timeouts and lost locks too.
      emit: (event) => event.type !== 'ending' && node.emit(event),
      backlog: (stream, urgent) =>
        boundary.attempt('wait for the output', () => output.backlog(node.name, stream, urgent)),
      track(tree) {
        processes.add(node.name, tree);
        scheduler.post(() => listener.spawned());
      },
      spawning: () => scheduler.post(() => listener.spawning()),
      lingering: (what) => scheduler.post(() => listener.lingering(what)),
      // The command cannot be signalled and still runs. If the tree went on, a restart could start a second copy.
      abandoned() {
        node.record.isAbandoned = true;
        context.fail(`${node.name} could not be stopped`);
      },
      ending(error) {
        // After a freeze the guardian may have killed it. Checking the leases first makes the lost lock the cause.
        for (const lease of leases) lease.isFresh();
        scheduler.post(() => listener.ending(error));
      },
    };
  }
}

/** The error of a run that was asked to stop. A task that never got to spawn has been cut short too. */
export function errorWhenStopped({ plan, record }: Node, error: Error | undefined, signal: Signal): Error | undefined {
  return error ?? (plan.kind === 'task' && record.readyAt === null ? interruptedError(signal) : undefined);
}
