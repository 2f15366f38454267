import type { SupervisorContext } from '../../context.ts';
import type { Node } from '../../node/node.ts';
import type { Admission } from '../admission.ts';
import type { PoolReport } from '../capacity.ts';
import type { JobRequest } from '../job-request.ts';

/** A pool, as the worker of its shared queue sees it. */
export interface PoolAccess {
  readonly node: Node;
  readonly context: SupervisorContext;
  /** Whether a job could start now, given room: the pool is open, is not being reloaded, and has all that it needs. */
  takesJobs(): boolean;
  /** Its ledger and its local queue. It throws if a limit cannot be measured. */
  room(): Admission;
  /** Makes a pending member for a job, under a name of the pool's if its own is taken. Its failure is not the pool's. */
  addShared(request: JobRequest): Node;
  report(): Promise<PoolReport>;
  /** Calls `changed` whenever its room or its state may have. Returns a function that unsubscribes. */
  watch(changed: () => void): () => void;
}
