/**
 * What happened in a run, as a list of moments: `{ time, facts, crowded, report, summary }`.
 * Each fact has a `type`, and an `index` that orders it among all facts.
 */
export class Log {
  moments = [];
  #clock;
  #open;
  #facts = 0;

  constructor(clock) {
    this.#clock = clock;
  }

  /** The moment that facts are being added to. */
  get current() {
    this.#open ??= { time: this.#clock.now(), index: this.#facts, facts: [] };
    return this.#open;
  }

  /** Whether the current moment has a fact that could have changed the status. */
  get hasNews() {
    return this.#open?.facts.some(({ routine }) => !routine) ?? false;
  }

  add(type, details) {
    const moment = this.current;
    moment.facts.push({ type, ...details, index: this.#facts++, time: moment.time, moment });
  }

  endMoment(details) {
    if (this.#open || details.report) this.moments.push(Object.assign(this.current, details));
    this.#open = undefined;
  }
}

/** The log for a person to read, up to and with `last`. Of the status it shows what has changed. */
export function describeLog(moments, last) {
  const shown = new Map();
  const lines = [];
  for (const moment of moments) {
    const at = moment.time.toFixed(0).padStart(6);
    for (const { type, index: _, time: __, moment: ___, routine, ...details } of moment.facts)
      if (!routine) lines.push(`${at}${moment.crowded ? '*' : ' '} ${type} ${inWords(details)}`);
    const changes = statusOf(moment.report).filter(([name, state]) => shown.get(name) !== state);
    for (const [name, state] of changes) shown.set(name, state);
    if (changes.length > 0) lines.push(`${at}      => ${changes.map((change) => change.join(': ')).join(', ')}`);
    if (moment.summary) lines.push(`${at}      => ${JSON.stringify(moment.summary)}`);
    if (moment === last) break;
  }
  return lines.join('\n');
}

function inWords({ name, ...details }) {
  const given = Object.entries(details).filter(([, value]) => value !== undefined && value !== null && value !== false);
  return [name ?? [], given.map(([key, value]) => `${key}=${JSON.stringify(value)}`)].flat().join(' ');
}

function statusOf(report) {
  if (!report) return [];
  return [
    ...report.members.map(({ name, state, waitingFor }) => [name, waitingFor ? `${state} (${waitingFor})` : state]),
    ['the tree', `${report.ready ? 'ready' : 'not ready'}${report.failure ? ` (${report.failure})` : ''}`],
  ];
}
