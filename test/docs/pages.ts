import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/sandbox.ts';

/** Every page of the manual, as a path from the repository's root. */
export const PAGES = [
  ...readdirSync(ROOT),
  ...readdirSync(join(ROOT, 'docs'), { recursive: true }).map((name) => `docs/${name}`),
].filter((name) => name.endsWith('.md'));

export const readPage = (page) => readFileSync(join(ROOT, page), 'utf8');

const FENCE = /^```(.*)\n([\s\S]*?)^```$/gm;

/** A page's code blocks. After the language, a fence may have `file=NAME` and one more word, its `mode`. */
export const blocksOf = (text) =>
  [...text.matchAll(FENCE)].map(([, fence, code]) => {
    const [language, ...words] = fence.split(' ');
    const file = words.find((word) => word.startsWith('file='))?.slice('file='.length);
    return { language, file, mode: words.find((word) => !word.startsWith('file=')), code };
  });

export const proseOf = (text) => text.replace(FENCE, '');

/** The anchors that GitHub gives a page's headings. */
export const anchorsOf = (text) =>
  [...proseOf(text).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
