import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/sandbox.ts';

/* The examples of docs/install.md need the registry or root, so the tests of the package run them. */

const page = readFileSync(join(ROOT, 'docs/install.md'), 'utf8');
const blocks = [...page.matchAll(/^```\w+\n([\s\S]*?)^```$/gm)].map(([, code]) => code);
if (blocks.length !== 3) throw new Error('docs/install.md has an example that no test runs, or lacks one');

export const [INSTALL_LINE, BUILD_STANDALONE, DOCKERFILE] = blocks;

const needs = page.match(/^\|.*\|$/gm).join('\n');
/** The shared libraries that the page says an image needs. */
export const LIBRARIES = needs.match(/lib[\w+]+\.so\.\d+/g);
