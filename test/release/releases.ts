import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { ROOT } from '../support/sandbox.ts';

const DIRECTORY = join(ROOT, 'test/release');

/** Each directory here is named for a release, and holds what that release made public. */
export const RELEASES = readdirSync(DIRECTORY).filter((name) => /^\d+\.\d+\.\d+$/.test(name));

export const pinnedPath = (release, name) => join(DIRECTORY, release, name);

export const readPinned = (release, name) => parse(readFileSync(pinnedPath(release, name), 'utf8'), { merge: true });

/** The names of the YAML files in one of a release's directories. */
export const listPinned = (release, directory) =>
  readdirSync(pinnedPath(release, directory)).filter((name) => name.endsWith('.yaml'));
