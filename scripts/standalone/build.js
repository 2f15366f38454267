// Makes a directory that runs jann with no Node installed, from what build.js has built. See docs/install.md.
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { checkNodeIsSelfContained, findNodeLicense } from './own-node.js';
import { copyPackages } from './packages.js';
import { warmCache } from './warm-cache.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const LAUNCHER = 'bin/jann';
const NODE = 'libexec/node';
const ENTRIES = ['LICENSE', 'LICENSE.node', 'bin', 'lib', 'libexec'];

try {
  const { values } = parseArgs({ options: { out: { type: 'string' }, 'node-license': { type: 'string' } } });
  // npm runs scripts in the package's directory, and names the caller's in INIT_CWD.
  const fromCaller = (path) => path && resolve(process.env.INIT_CWD ?? '', path);
  const out = fromCaller(values.out) || join(ROOT, 'standalone');
  checkNodeIsSelfContained();
  checkReplaceable(out);
  build(out, fromCaller(values['node-license']) || findNodeLicense());
  console.log(`built ${out} with Node ${process.version} for ${process.platform}-${process.arch}`);
} catch (error) {
  console.error(`cannot make the standalone build: ${error.message}`);
  process.exitCode = 1;
}

function checkReplaceable(out) {
  const entries = existsSync(out) ? readdirSync(out).sort() : [];
  const isEarlierBuild = entries.join() === ENTRIES.join() && readdirSync(join(out, 'bin')).join() === 'jann';
  if (entries.length > 0 && !isEarlierBuild)
    throw new Error(`${out} holds other files than an earlier build; name a new directory with --out`);
}

/** An earlier build at `out` stays until the new one is complete. */
function build(out, nodeLicense) {
  mkdirSync(dirname(out), { recursive: true });
  const draft = mkdtempSync(`${out}.`);
  const copy = (from, to) => cpSync(resolve(ROOT, from), join(draft, to), { recursive: true, dereference: true });
  try {
    copy(nodeLicense, 'LICENSE.node');
    copy('LICENSE', 'LICENSE');
    copy(process.execPath, NODE);
    copy('scripts/standalone/launcher.sh', LAUNCHER);
    for (const path of ['package.json', 'bin', 'dist/cli', 'schemas']) copy(path, join('lib', path));
    copyPackages(ROOT, join(draft, 'lib'));
    chmodSync(join(draft, LAUNCHER), 0o755);
    warmCache(join(draft, LAUNCHER), join(draft, 'lib/dist/cli/cache'));
    openToEveryUser(draft);
    rmSync(out, { recursive: true, force: true });
    renameSync(draft, out);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** The modes must not depend on the umask of the build or of the checkout. */
function openToEveryUser(directory) {
  for (const entry of ['', ...readdirSync(directory, { recursive: true })]) {
    const path = join(directory, entry);
    chmodSync(path, statSync(path).isDirectory() || [LAUNCHER, NODE].includes(entry) ? 0o755 : 0o644);
  }
}
