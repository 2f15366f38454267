import { setTimeout as delay } from 'node:timers/promises';
import type { ControlClient } from '../control/client.ts';
import type { MemberReport } from '../control/protocol.ts';
import { forest } from '../output/status-table.ts';
import { treeRows } from '../output/tree.ts';
import { toError } from '../util/errors.ts';
import { LogStore } from './log-store.ts';

/** A row of the tree pane. The first row is "all", which has no `member`. */
export interface Row {
  readonly label: string;
  readonly member?: MemberReport;
  /** The share of one core that it has used since the previous poll. */
  readonly cpu?: number | undefined;
}

const POLL_MS = 500;
/**
 * After this much output, reading pauses so that key presses are handled. The server skips what we are too slow for.
 */
const BURST = { characters: 512 * 1024, restMs: 20 };

/** What the dashboard knows of a running tree, all of it through the control API. */
export class Model {
  readonly logs: LogStore = new LogStore();
  rows: readonly Row[] = [{ label: 'all' }];
  ready = false;
  /** The message in the title line: the result of a key, or that output was skipped. */
  notice = '';
  readonly #client: ControlClient;
  #parents = new Map<string, string | null>();
  #polledAt = 0;

  constructor(client: ControlClient) {
    this.#client = client;
  }

  /** Keeps itself up to date, and resolves when the run has ended. */
  async follow(): Promise<void> {
    const ended = new AbortController();
    void this.#keepPolling(ended.signal);
    await this.#readLogs().finally(() => ended.abort());
  }

  isWithin(name: string | null | undefined, ancestor: string): boolean {
    return name === ancestor || (Boolean(name) && this.isWithin(this.#parents.get(name as string), ancestor));
  }

  async control(action: 'restart' | 'stop', name: string): Promise<void> {
    this.notice = `${action === 'stop' ? 'stopping' : 'restarting'} ${name}…`;
    try {
      if (action === 'restart') this.notice = (await this.#client.call('POST /restart', { name })).message;
      else {
        await this.#client.call('POST /stop', { name });
        this.notice = `${name} is stopped`;
      }
      await this.#poll();
    } catch (error) {
      this.notice = toError(error).message;
    }
  }

  async #readLogs(): Promise<void> {
    let read = 0;
    for await (const message of this.#client.stream('GET /logs', { lines: 5000, follow: true })) {
      if (message.type === 'skipped') this.notice = 'the output is too fast to show all of it';
      if (message.type !== 'output') continue;
      this.logs.add(message);
      read += message.data.length;
      if (read <= BURST.characters) continue;
      await delay(BURST.restMs);
      read = 0;
    }
  }

  async #keepPolling(ended: AbortSignal): Promise<void> {
    for (; !ended.aborted; await delay(POLL_MS)) await this.#poll().catch(() => {});
  }

  async #poll(): Promise<void> {
    const { ready, members } = await this.#client.call('GET /status');
    const seconds = (performance.now() - this.#polledAt) / 1000;
    this.#polledAt = performance.now();
    const before = new Map(this.rows.map((row) => [row.member?.name, row]));
    const byName = new Map(members.map((member) => [member.name, member]));
    const rows = forest(members, ({ name }) => [name])
      .flatMap((tree) => treeRows(tree))
      .map(([label = '', name = '']): Row => {
        const [member, earlier] = [byName.get(name), before.get(name)];
        const [now, then] = [member?.cpuSeconds ?? null, earlier?.member?.cpuSeconds ?? null];
        return { label, member, cpu: now === null ? undefined : Math.max(now - (then ?? now), 0) / seconds };
      });
    this.rows = [{ label: 'all' }, ...rows];
    this.ready = ready;
    this.#parents = new Map(members.map(({ name, parent }) => [name, parent]));
  }
}
