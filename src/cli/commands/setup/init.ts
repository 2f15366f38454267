import { existsSync, writeFileSync } from 'node:fs';
import { formatWarning, ManifestError } from '../../../manifest/source/problem.ts';
import { printable } from '../../../output/text.ts';
import { plainReason } from '../../../util/errors.ts';
import { packageFile } from '../../../util/package-file.ts';
import { CliError } from '../../errors.ts';
import { say } from '../../print.ts';
import { MANIFEST_NAMES } from '../../target/find-manifest.ts';
import { openManifest } from '../../target/open-manifest.ts';
import { convert } from './init-sources.ts';

const TARGET = 'jann.yaml';
const SCHEMA = 'schemas/jann.schema.json';

export async function init({ file }: { readonly file?: string }): Promise<number> {
  const existing = MANIFEST_NAMES.find((name) => existsSync(name));
  if (existing) throw new CliError(`${existing} is already here, and is left as it is`);
  const { from, lines, notes } = await convert(file);
  const header = [
    `# yaml-language-server: $schema=${schemaPath()}`,
    '# `jann up` runs this, and `jann check` draws it.',
  ];
  try {
    writeFileSync(TARGET, [...header, ...lines, ''].join('\n'), { flag: 'wx' });
  } catch (error) {
    throw new CliError(`cannot write ${TARGET}: ${plainReason(error)}`);
  }
  const { isValid, found } = await check();
  const next = isValid ? 'look it over, then run `jann up`' : 'it cannot run here yet, and `jann check` says why';
  const all = new Set([...notes, ...found, `wrote ${TARGET}${from ? ` from ${from}` : ''}; ${next}`]);
  await say(...[...all].map(printable));
  return isValid ? 0 : 1;
}

/** A good conversion may still need a variable or a directory that this machine lacks, so it is kept either way. */
async function check(): Promise<{ isValid: boolean; found: string[] }> {
  try {
    return { isValid: true, found: (await openManifest(TARGET)).warnings.map(formatWarning) };
  } catch (error) {
    if (!(error instanceof ManifestError)) throw error;
    return { isValid: false, found: error.problems.map(formatWarning) };
  }
}

/** Prefers the schema in the project's node_modules, since that relative path also works on other machines. */
function schemaPath(): string {
  const local = `./node_modules/jann/${SCHEMA}`;
  return existsSync(local) ? local : packageFile(SCHEMA);
}
