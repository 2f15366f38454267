import { closeSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { RunSummary } from '../supervisor/events.ts';
import { createPrivateFile, makePrivateDirectory } from '../util/private-files.ts';
import { stateDirectory } from '../util/xdg.ts';
import { prefixesOf } from './manifest-paths.ts';
import { checkPrivate } from './socket-directory.ts';

/** What is kept of a detached run, since nobody sees it end. */
export interface DetachedRun {
  readonly instance: string;
  readonly pid: number;
  readonly log: string;
  readonly startedAt: number;
  /** Absent while it runs, and for good if it is killed. */
  readonly end?: RunEnd | undefined;
}

export interface RunEnd {
  readonly time: number;
  readonly summary: RunSummary;
  /** Whether it was asked to stop, or else had done all its work, or neither. */
  readonly how: 'asked' | 'done' | 'unasked';
  /** The members that had done their work. */
  readonly finished: readonly string[];
}

const KEEP = { files: 200, ms: 7 * 86_400_000 };
/** In place of an instance's id: the run that began or ended last. */
const LATEST = '';

/** Where the run of one instance is recorded. Links may move while it runs, so this is worked out once. */
export function recordFiles(manifest: string, instance: string): string[] {
  return [instance, LATEST].flatMap((id) => filesFor(prefixesOf(manifest), id));
}

export function writeRecord(files: readonly string[], run: DetachedRun): void {
  const directory = recordDirectory();
  makePrivateDirectory(dirname(directory));
  makePrivateDirectory(directory);
  for (const file of files) {
    const draft = `${file}.${Math.random().toString(36).slice(2)}`;
    const fd = createPrivateFile(draft);
    try {
      writeFileSync(fd, JSON.stringify(run));
      renameSync(draft, file);
    } finally {
      closeSync(fd);
      rmSync(draft, { force: true });
    }
  }
  removeOldRecords(directory);
}

/** Removes the records that a new run makes out of date. Unless it is alone, the latest may be of a run that goes on. */
export function forgetRuns(manifest: string, instance: string, isAlone: boolean): void {
  try {
    const files = isAlone ? recordFiles(manifest, instance) : filesFor(prefixesOf(manifest), instance);
    for (const file of files) rmSync(file, { force: true });
  } catch {
    // A state directory that cannot be used has no records of ours.
  }
}

/** The record of that instance, or else of the latest run, under any of the prefixes. A damaged one counts as none. */
export function readRecord(prefixes: readonly string[], instance: string = LATEST): DetachedRun | undefined {
  try {
    checkPrivate(recordDirectory());
    const [newest] = newestFirst(filesFor(prefixes, instance));
    const run: DetachedRun | undefined = newest && JSON.parse(readFileSync(newest.file, 'utf8'));
    return typeof run?.log === 'string' && (!run.end || Array.isArray(run.end.summary.stopped)) ? run : undefined;
  } catch {
    return undefined;
  }
}

function recordDirectory(): string {
  return join(stateDirectory(), 'runs');
}

function filesFor(prefixes: readonly string[], id: string): string[] {
  return prefixes.map((prefix) => join(recordDirectory(), `${prefix}${encodeURIComponent(id)}.json`));
}

function newestFirst(files: readonly string[]): { file: string; written: number }[] {
  return files
    .flatMap((file) => {
      const written = statSync(file, { throwIfNoEntry: false })?.mtimeMs;
      return written === undefined ? [] : [{ file, written }];
    })
    .sort((a, b) => b.written - a.written);
}

function removeOldRecords(directory: string): void {
  const records = newestFirst(readdirSync(directory).map((name) => join(directory, name)));
  for (const [index, { file, written }] of records.entries())
    if (index >= KEEP.files || written < Date.now() - KEEP.ms) rmSync(file, { force: true });
}
