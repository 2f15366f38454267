import { relative } from 'node:path';
import type { FileStamp, Files } from '../source/files.ts';
import { ManifestError, type Problem, type Source } from '../source/problem.ts';
import { NotUtf8Error } from '../source/read-source.ts';

/** What was at a path at one time. */
export interface Reading {
  readonly kind: FileStamp['kind'];
  /** Set beside `failure` if the only trouble is with some characters, which have become U+FFFD. */
  readonly source?: Source;
  readonly failure?: Problem;
}

/** Some file systems keep times this coarsely, so a second write within it may leave the stamp as it was. */
const TIME_STEP_MS = 2000;
/** These name one of our descriptors, which may be closed and used for something else later. */
const DESCRIPTOR = /^\/(dev\/(fd\/|stdin$)|proc\/self\/fd\/)/;

/** A file that may change while jann runs. A pipe or a device gives its text only once, so it is not read again. */
export class TrackedFile {
  readonly first: Reading;
  readonly #path: string;
  readonly #name: string;
  readonly #files: Files;
  #latest: Reading;
  /** The version that `#latest` was read from, once a further change is sure to show in the stamp. */
  #version: string | undefined;

  /** Only with `mayBlock` does it wait for the writer of a pipe. */
  constructor(path: string, files: Files, mayBlock: boolean) {
    this.#path = path;
    this.#name = relative('.', path);
    this.#files = files;
    this.first = this.#read(files.stamp(path), mayBlock);
    this.#latest = this.first;
  }

  /** What the file holds now. It is the same object for as long as that stays the same. It never blocks. */
  latest(): Reading {
    if ((this.first.kind === 'special' && this.first.source) || DESCRIPTOR.test(this.#path)) return this.first;
    const stamp = this.#files.stamp(this.#path);
    if (stamp.version === this.#version) return this.#latest;
    const reading = this.#read(stamp, false);
    const { source, failure } = this.#latest;
    if (reading.source?.text !== source?.text || reading.failure?.message !== failure?.message) this.#latest = reading;
    return this.#latest;
  }

  #read({ kind, version, changedAt }: FileStamp, mayBlock: boolean): Reading {
    const [path, file] = [this.#path, this.#name];
    this.#version = undefined;
    if (kind === 'special' && !mayBlock)
      return { kind, failure: { file, message: 'a pipe or a device is read only when jann starts' } };
    try {
      const source = mayBlock ? this.#files.read(path, file) : this.#files.readAtOnce(path, file);
      if (Math.abs(Date.now() - changedAt) > TIME_STEP_MS) this.#version = version;
      return { kind, source };
    } catch (error) {
      if (!(error instanceof ManifestError)) throw error;
      // Any other failure may pass with no change to the file, as a lack of descriptors does.
      if (kind === 'missing' || kind === 'directory') this.#version = version;
      return { kind, failure: error.problems[0], ...(error instanceof NotUtf8Error && { source: error.source }) };
    }
  }
}
