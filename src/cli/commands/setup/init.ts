import { existsSync, writeFileSync } from 'node:fs';
import {
  type Draft,
  draftFromProcfile,
  draftFromScripts,
  EXAMPLE_DRAFT,
  formatDraft,
} from '../../../manifest/formats/draft.ts';
import { parseProcfile } from '../../../manifest/formats/procfile.ts';
import type { Problem } from '../../../manifest/source/problem.ts';
import { readSource } from '../../../manifest/source/read-source.ts';
import { plainReason, toError } from '../../../util/errors.ts';
import { packageFile } from '../../../util/package-file.ts';
import { CliError } from '../../errors.ts';
import { say } from '../../print.ts';
import { warningsOf } from '../../target/open-manifest.ts';

const TARGET = 'jann.yaml';
const SCHEMA = 'schemas/jann.schema.json';
const NOT_CARRIED_OVER =
  'only the commands are carried over: set ports and `replicas` from .foreman or PORT yourself, and replace any use of $PS';
const LOCK_FILES = { 'pnpm-lock.yaml': 'pnpm', 'yarn.lock': 'yarn', 'bun.lock': 'bun', 'bun.lockb': 'bun' };

export async function init(): Promise<number> {
  const existing = [TARGET, 'jann.yml'].find((name) => existsSync(name));
  if (existing) throw new CliError(`${existing} is already here, and is left as it is`);
  const warnings: Problem[] = [];
  const [from, draft] = fromProcfile(warnings) ?? fromPackage() ?? [undefined, EXAMPLE_DRAFT];
  try {
    writeFileSync(TARGET, formatDraft(draft, schemaPath()), { flag: 'wx' });
  } catch (error) {
    throw new CliError(`cannot write ${TARGET}: ${plainReason(error)}`);
  }
  await say(
    ...warningsOf({ warnings }),
    ...(from?.startsWith('Procfile') ? [NOT_CARRIED_OVER] : []),
    `wrote ${TARGET}${from ? ` from ${from}` : ''}; look it over, then run \`jann up\``,
  );
  return 0;
}

function fromProcfile(warnings: Problem[]): [string, Draft] | undefined {
  const file = ['Procfile.dev', 'Procfile'].find((name) => existsSync(name));
  return file ? [file, draftFromProcfile(parseProcfile(readSource(file), warnings))] : undefined;
}

function fromPackage(): [string, Draft] | undefined {
  if (!existsSync('package.json')) return undefined;
  const { text } = readSource('package.json');
  let scripts: unknown;
  try {
    scripts = JSON.parse(text)?.scripts;
  } catch (error) {
    throw new CliError(`package.json is not valid JSON: ${toError(error).message.split('\n')[0]}`);
  }
  const runner = Object.entries(LOCK_FILES).find(([file]) => existsSync(file))?.[1] ?? 'npm';
  const draft = draftFromScripts(
    Object.fromEntries(Object.entries(scripts ?? {}).map(([name, line]) => [name, String(line)])),
    runner,
  );
  return draft.services.length > 0 ? ['package.json', draft] : undefined;
}

/** Prefers the schema in the project's node_modules, since that relative path also works on other machines. */
function schemaPath(): string {
  const local = `./node_modules/jann/${SCHEMA}`;
  return existsSync(local) ? local : packageFile(SCHEMA);
}
