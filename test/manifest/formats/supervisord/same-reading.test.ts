import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { loadManifest } from '../../../../src/manifest/load.ts';
import { ManifestError } from '../../../../src/manifest/source/problem.ts';
import { findProgram, lacks } from '../../../support/programs.ts';
import { seeded } from '../../../support/random.ts';
import { fixture, sandbox } from '../../../support/sandbox.ts';
import { outline } from './reading.ts';

const FILES = Number(process.env.JANN_SUPERVISORD_FILES ?? 400);
const ENV = { SPACED: 'a b', QUOTED: "'c d'", DOLLAR: '${SPACED}$$', EMPTY: '' };

const TEXT = [
  ...[...'ab1 ;#,=:/é$*&@', ' ', '  ', '\t', "'", '"', '\\x', '\n  ', '\n\n\t', '\n# c\n ', ' ;', ' #', '%%'],
  ...['"x y"', "'x;y'", '""', '${SPACED}', ...Object.keys(ENV).map((name) => `%(ENV_${name})s`)],
  ...[
    'here)s',
    'program_name)5s',
    'group_name)-4.1s',
    'process_num)02d',
    'process_num)+#5x',
    'numprocs).3d',
    'ENV_G)s',
  ].map((rest) => `%(${rest}`),
];

/** A small file with much that is odd in its commands and variables. */
function generate({ below, pick }) {
  const text = (most) => Array.from({ length: 1 + below(most) }, () => pick(TEXT)).join('');
  const pair = () => `${pick(['A', 'B', 'G'])}=${pick([`"${text(2)}"`, `'${text(2)}'`, text(1), `v${text(1)}`])}`;
  const program = (name) => [
    `[program:${name}]${pick(['', ' ; c', ' x'])}`,
    `${pick(['command=', 'Command = ', 'command: '])}run ${text(5)}`,
    pick(['', `environment=${pair()}`, `environment=${pair()}${pick([',', ',\n  ', ' ', ';'])}${pair()}`]),
    pick(['', 'priority=5', 'priority = -1', 'directory=/%(ENV_G)s/%(process_num)d']),
    pick(['', '', 'process_name=%(program_name)s%(process_num)d\nnumprocs=2\nnumprocs_start=9']),
  ];
  const group = pick(['', '', '[group:g]\nprograms=y, x', '[group:z]\nprograms=x\npriority=5']);
  return ['[supervisord]', 'environment=G="g"', ...program('y'), ...program(pick(['x', 'x', 'y'])), group].join('\n');
}

async function janns(path) {
  try {
    const { commands } = outline(await loadManifest(path, { env: ENV }));
    return Object.values(commands).map(({ name, line, env, cwd }) => ({
      name,
      argv: line,
      env: Object.fromEntries(Object.entries(env).filter(([variable]) => !variable.startsWith('SUPERVISOR_'))),
      cwd,
    }));
  } catch (error) {
    if (error instanceof ManifestError) return null;
    throw error;
  }
}

/** jann leaves out, with a warning, a process that could never start and a variable that a manifest cannot have. */
const asJannHasIt = (processes) =>
  processes
    ?.filter(({ argv }) => argv)
    .map(({ name, argv, env, directory }) => ({
      name,
      argv,
      env: Object.fromEntries(Object.entries(env).filter(([variable]) => !/[=\s]/.test(variable))),
      cwd: resolve(directory ?? '.'),
    })) ?? null;

test.skipIf(lacks('supervisord'))("generated files are read as supervisord's own parser reads them", async () => {
  const texts = Array.from({ length: FILES }, (_, seed) => generate(seeded(seed)));
  const box = sandbox(Object.fromEntries(texts.map((text, seed) => [`${seed}.conf`, text])));
  const paths = texts.map((_, seed) => box.path(`${seed}.conf`));
  const python = /^#!\s*(\S+)/.exec(readFileSync(findProgram('supervisord'), 'utf8'))[1];
  const theirs = JSON.parse(
    execFileSync(python, [fixture('supervisord-reading.py'), ...paths], { env: ENV, maxBuffer: 2 ** 28 }),
  );
  for (const [seed, path] of paths.entries()) expect(await janns(path), texts[seed]).toEqual(asJannHasIt(theirs[seed]));
  expect(theirs.filter(Boolean).length).toBeGreaterThan(FILES / 4);
});
