// Joins the chunks that a command always loads together into one module, a pack. `jann up` needs about a hundred chunks,
// and reading, compiling and linking them one by one is a sixth of its start-up. src/cli/boot/chunk-loader.ts loads packs.
import { basename } from 'node:path';
import { build } from 'esbuild';

/** Every command loads these, in this order. */
const ALWAYS = ['src/cli/boot/main.ts', 'src/cli/program.ts'];
/** A run loads at most one of these packs, since they overlap. */
const COMMANDS = ['src/cli/commands/manifest/up.ts', 'src/cli/commands/manifest/up-init.ts'];

const nameOf = (path) => `./${basename(path)}`;

/** Takes the result of a split ESM build. Gives each pack's file, the chunk that it is for, and all that it holds. */
export async function buildPacks({ metafile, outputFiles }, options) {
  const texts = new Map(outputFiles.map(({ path, text }) => [nameOf(path), text]));
  const outputs = new Map(Object.entries(metafile.outputs).map(([path, output]) => [nameOf(path), output]));
  const alwaysLoaded = new Set();
  const packs = [];
  for (const source of [...ALWAYS, ...COMMANDS]) {
    const [entry] = [...outputs].find(([, { entryPoint }]) => entryPoint === source);
    const chunks = [...withImports(entry, outputs)].filter((name) => !alwaysLoaded.has(name));
    if (ALWAYS.includes(source)) for (const name of chunks) alwaysLoaded.add(name);
    const packed = await build({
      ...options,
      stdin: { contents: indexOf(chunks, outputs) },
      entryNames: `${basename(source, '.ts')}-pack-[hash]`,
      plugins: [onlyThese(chunks, texts)],
    });
    packs.push({ file: packed.outputFiles[0], entry, chunks });
  }
  return packs;
}

/** `entry`, and then every chunk that loading it loads. */
function withImports(entry, outputs) {
  const found = new Set([entry]);
  for (const name of found) {
    for (const { path, kind, external } of outputs.get(name).imports) {
      if (kind === 'import-statement' && !external) found.add(nameOf(path));
    }
  }
  return found;
}

/** A module that gives, for each chunk, a function that makes its exports. Few are ever asked for from outside. */
function indexOf(chunks, outputs) {
  const imports = chunks.map((name, index) => `import * as chunk${index} from '${name}';`);
  const makers = chunks.map((name, index) => {
    const getters = outputs.get(name).exports.map((key) => `get ${key}() { return chunk${index}.${key}; }`);
    return `'${name}': () => ({ ${getters.join(', ')} })`;
  });
  return `${imports.join('\n')}\nexport default { ${makers.join(',\n')} };`;
}

/** An esbuild plugin that bundles `chunks`, and leaves every other import as it is. */
function onlyThese(chunks, texts) {
  return {
    name: 'pack',
    setup(b) {
      b.onResolve({ filter: /./ }, ({ path, kind }) =>
        kind === 'import-statement' && chunks.includes(path) ? { path, namespace: 'chunk' } : { path, external: true },
      );
      b.onLoad({ filter: /./, namespace: 'chunk' }, ({ path }) => ({ contents: texts.get(path) }));
    },
  };
}
