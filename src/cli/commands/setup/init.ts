import { existsSync, writeFileSync } from 'node:fs';
import { starterFromScripts } from '../../../manifest/formats/package-scripts.ts';
import { parseProcfile } from '../../../manifest/formats/procfile.ts';
import {
  EXAMPLE_STARTER,
  formatStarter,
  type Starter,
  starterFromProcfile,
} from '../../../manifest/formats/starter.ts';
import type { Problem } from '../../../manifest/source/problem.ts';
import { readSource } from '../../../manifest/source/read-source.ts';
import { plainReason, toError } from '../../../util/errors.ts';
import { formatNames } from '../../../util/names.ts';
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
  const [from, starter] = fromProcfile(warnings) ?? fromPackage() ?? [undefined, EXAMPLE_STARTER];
  try {
    writeFileSync(TARGET, formatStarter(starter, schemaPath()), { flag: 'wx' });
  } catch (error) {
    throw new CliError(`cannot write ${TARGET}: ${plainReason(error)}`);
  }
  const leftOut = starter.fromPackage?.leftOut ?? [];
  await say(
    ...warningsOf({ warnings }),
    ...(from?.startsWith('Procfile') ? [NOT_CARRIED_OVER] : []),
    ...(leftOut.length > 0 ? [`these scripts got no member of their own: ${formatNames(leftOut)}`] : []),
    `wrote ${TARGET}${from ? ` from ${from}` : ''}; look it over, then run \`jann up\``,
  );
  return 0;
}

function fromProcfile(warnings: Problem[]): [string, Starter] | undefined {
  const file = ['Procfile.dev', 'Procfile'].find((name) => existsSync(name));
  return file ? [file, starterFromProcfile(parseProcfile(readSource(file), warnings))] : undefined;
}

function fromPackage(): [string, Starter] | undefined {
  if (!existsSync('package.json')) return undefined;
  const { text } = readSource('package.json');
  let scripts: unknown;
  try {
    scripts = JSON.parse(text)?.scripts;
  } catch (error) {
    throw new CliError(`package.json is not valid JSON: ${toError(error).message.split('\n')[0]}`);
  }
  const runner = Object.entries(LOCK_FILES).find(([file]) => existsSync(file))?.[1] ?? 'npm';
  const starter = starterFromScripts(
    new Map(Object.entries(scripts ?? {}).map(([name, line]) => [name, String(line)])),
    runner,
  );
  return starter.services.length > 0 ? ['package.json', starter] : undefined;
}

/** Prefers the schema in the project's node_modules, since that relative path also works on other machines. */
function schemaPath(): string {
  const local = `./node_modules/jann/${SCHEMA}`;
  return existsSync(local) ? local : packageFile(SCHEMA);
}
