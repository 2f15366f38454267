import { Chalk, type ForegroundColorName, type ModifierName } from 'chalk';
import { type Bytes, COMMAND_NAME, type StreamName, type SupervisorEvent } from '../supervisor/events.ts';
import { displayWidth, padToWidth } from './display-width.ts';
import { LineGuard } from './line-guard.ts';
import { LineWriter } from './line-writer.ts';
import { narrate, type Tone } from './narrate.ts';
import type { Route } from './routes.ts';
import type { Destination, Destinations } from './stdio.ts';
import { TerminalModes } from './terminal-modes.ts';
import { formatClock, labelColour, toBytes } from './text.ts';

export interface TextOptions {
  /** The members, which decide the width and colours of the labels. */
  readonly names: readonly string[];
  readonly timestamps?: boolean | undefined;
  /** Times to the second, as foreman gives them. */
  readonly wholeSeconds?: boolean | undefined;
  /** No labels on members' lines. */
  readonly raw?: boolean | undefined;
  /** The member that reads our terminal's keys. */
  readonly stdinMember?: string | undefined;
}

const OWN_NAME = 'jann';
const RESET = '\x1b[0m';
const chalk = new Chalk({ level: 1 });
const TONES: Record<Tone, ForegroundColorName | ModifierName> = {
  plain: 'reset',
  good: 'green',
  warning: 'yellow',
  bad: 'red',
};

/** Prints a run for people: `name | text`. */
export class TextPrinter {
  readonly #destinations: Destinations;
  readonly #options: TextOptions;
  readonly #writers: Record<StreamName, LineWriter>;
  /** Absent where bytes are passed on as they are. */
  readonly #guards: Record<StreamName, LineGuard | undefined>;
  readonly #colours: Map<string, number>;
  readonly #modes = new TerminalModes();
  #width: number;

  constructor(destinations: Destinations, options: TextOptions) {
    this.#destinations = destinations;
    this.#options = options;
    const writer = ({ sink, terminal }: Destination): LineWriter =>
      new LineWriter((bytes) => sink.write(bytes), terminal);
    const stdout = writer(destinations.stdout);
    this.#writers = {
      stdout,
      stderr: destinations.stderr === destinations.stdout ? stdout : writer(destinations.stderr),
    };
    const guard = ({ terminal, file }: Destination): LineGuard | undefined =>
      options.raw || file ? undefined : new LineGuard(terminal, options.stdinMember && `stdout ${options.stdinMember}`);
    const stdoutGuard = guard(destinations.stdout);
    this.#guards = {
      stdout: stdoutGuard,
      stderr: destinations.stderr === destinations.stdout ? stdoutGuard : guard(destinations.stderr),
    };
    this.#colours = new Map(options.names.map((name, index) => [name, index]));
    this.#width = options.names.reduce((width, name) => Math.max(width, displayWidth(name)), OWN_NAME.length);
  }

  /** By default, a member's output is labelled and stays on its stream. */
  print(event: SupervisorEvent, route?: Route): void {
    if (event.type === 'output') {
      const { name, stream, bytes, partial, time } = event;
      const source = `${stream} ${name}`;
      const to = route?.to ?? stream;
      const allowed = route?.raw ? bytes : (this.#guards[to]?.filter(source, bytes, partial) ?? bytes);
      if (!allowed && partial) return;
      if (this.#destinations[to].terminal) this.#modes.see(allowed);
      this.#writers[to].write(source, route?.raw ? this.#clock(time) : this.#prefix(name, to, time), allowed, partial);
      return;
    }
    if (event.type === 'exited') {
      for (const [stream, guard] of Object.entries(this.#guards)) guard?.forget(`${stream} ${event.name}`);
    }
    if (event.type === 'starting' && event.name === COMMAND_NAME) {
      for (const writer of Object.values(this.#writers)) writer.endLine();
    }
    if (event.type === 'tree-ended') this.finish();
    for (const { tone, text } of narrate(event)) {
      const styled = this.#destinations.stderr.colour && tone !== 'plain' ? chalk[TONES[tone]](text) : text;
      // It may quote a member's last lines.
      const line = toBytes(`${styled}\n`);
      const allowed = this.#guards.stderr?.filter(OWN_NAME, line, false) ?? line;
      this.#writers.stderr.write(OWN_NAME, this.#prefix(OWN_NAME, 'stderr', event.time), allowed);
    }
  }

  /** Ends an unfinished line, and undoes what members did to the terminal. */
  finish(): void {
    if (!this.#options.raw) this.#writers.stdout.endLine();
    Object.values(this.#destinations)
      .find(({ terminal }) => terminal)
      ?.sink.write(this.#modes.undo());
  }

  /** The width, in columns, of the timestamp and label before a member's line. */
  get margin(): number {
    return this.#clock(0).length + (this.#options.raw ? 0 : this.#width + ' | '.length);
  }

  #clock(time: number): string {
    const { timestamps, wholeSeconds } = this.#options;
    return timestamps ? `${formatClock(time).slice(0, wholeSeconds ? 8 : undefined)} ` : '';
  }

  #prefix(name: string, stream: StreamName, time: number): Bytes {
    const { raw } = this.#options;
    const clock = this.#clock(time);
    if (raw) return name === OWN_NAME ? `${clock}${OWN_NAME}: ` : clock;
    this.#width = Math.max(this.#width, displayWidth(name));
    const label = `${padToWidth(name, this.#width)} |`;
    if (!this.#destinations[stream].colour) return toBytes(`${clock}${label} `);
    const colour = labelColour(this.#colours.get(name) ?? hash(name));
    // The reset keeps a colour that one member left on from running into the next line.
    return toBytes(`${RESET}${chalk.dim(clock)}${chalk[name === OWN_NAME ? 'bold' : colour](label)} `);
  }
}

function hash(name: string): number {
  return [...name].reduce((sum, character) => sum + character.charCodeAt(0), 0);
}
