import type { Control } from '../supervisor/control.ts';
import { type Node, selfAndAncestors } from '../supervisor/node/node.ts';
import { destination } from '../supervisor/node/state.ts';
import { RequestError } from '../supervisor/request-error.ts';
import type { MemberTerminal, Viewer } from '../supervisor/state/member-terminal.ts';
import type { Supervisor } from '../supervisor/supervisor.ts';
import type { TerminalMessage } from './protocol.ts';
import type { Reply } from './reply.ts';

interface Attachment {
  readonly terminal: MemberTerminal;
  readonly viewer: Viewer;
}

/** The clients that are attached to members' terminals. Each lasts as long as the response that streams to it. */
export class Attachments {
  readonly #supervisor: Supervisor;
  readonly #control: Control;
  readonly #byId = new Map<number, Attachment>();
  #lastId = 0;

  constructor(supervisor: Supervisor, control: Control) {
    this.#supervisor = supervisor;
    this.#control = control;
  }

  /** Streams the terminal of a member, through its restarts. Resolves once it has ended for good. */
  async attach(wanted: string, size: Viewer['size'], reply: Reply<TerminalMessage>): Promise<void> {
    const { terminals, scheduler, nodes } = this.#supervisor;
    const node = this.#control.findCommand(wanted);
    const { name } = node;
    const terminal = terminals.of(name);
    if (!terminal)
      throw new RequestError('invalid', `${name} has no terminal; add \`tty: true\` to it, or run with --tty`);
    if (this.#isOver(node))
      throw new RequestError('conflict', `${name} is not running; \`jann restart ${name}\` starts it`);

    const id = ++this.#lastId;
    const viewer: Viewer = {
      size,
      output: (bytes) => reply.offer({ type: 'terminal-output', data: btoa(bytes) }),
      running: (running) => reply.offer({ type: 'terminal-state', running }),
    };
    const { isRunning: running, viewers: others, recent } = terminal;
    reply.begin();
    reply.send({ type: 'attached', id, name, running, others, recent: btoa(recent) });
    const detach = terminal.attach(viewer);
    this.#byId.set(id, { terminal, viewer });
    try {
      await scheduler.until(nodes.top, () => this.#isOver(node) || undefined, reply.gone);
    } finally {
      this.#byId.delete(id);
      detach();
    }
    const { failure, asked } = node.record;
    const words = failure?.error ?? (asked ? 'was stopped' : 'has ended');
    reply.send({ type: 'terminal-closed', exitCode: failure?.exitCode ?? 0, message: `${name} ${words}` });
    reply.end();
  }

  type(id: number, keys: Buffer): boolean {
    return this.#find(id).terminal.type(keys);
  }

  resize(id: number, size: Viewer['size']): void {
    const { terminal, viewer } = this.#find(id);
    viewer.size = size;
    terminal.resized();
  }

  #find(id: number): Attachment {
    const attachment = this.#byId.get(id);
    if (!attachment) throw new RequestError('unknown', `there is no attachment ${id}`);
    return attachment;
  }

  /** Whether it has no run, and neither it nor a group around it is going to start it. */
  #isOver(node: Node): boolean {
    const { state, parent } = node;
    if (this.#supervisor.summary || (state.is === 'stopped' && state.byName)) return true;
    if (state.is !== 'ended' && state.is !== 'stopped') return false;
    const restarts = (group: Node): boolean => ['waiting', 'backoff', 'watching'].includes(destination(group.state).is);
    return node.submitted || ![...selfAndAncestors(parent)].some(restarts);
  }
}
