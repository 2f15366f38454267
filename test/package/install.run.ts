import { execFileSync, execSync } from 'node:child_process';
import { copyFileSync, cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { findProgram } from '../support/programs.ts';
import { ROOT, sandbox } from '../support/sandbox.ts';
import { INSTALL_LINE } from './install-page.ts';

const { devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const shelf = mkdtempSync(join(tmpdir(), 'jann-package-'));
const npm = (args, cwd) => execFileSync('npm', args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
const repository = join(shelf, 'repository');
let tarball = '';

beforeAll(() => {
  tarball = join(shelf, npm(['pack', '--silent', '--pack-destination', shelf], ROOT).trim().split('\n').at(-1));
  // The files as they are now, whether or not they have been committed.
  const leftOut = ['.git', 'node_modules', 'dist', 'standalone'].map((name) => join(ROOT, name));
  cpSync(ROOT, repository, { recursive: true, filter: (path) => !leftOut.includes(path) });
  const commit = 'git -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit -qm test';
  execSync(`git init -q && git add -A && ${commit}`, { cwd: repository });
});
afterAll(() => rmSync(shelf, { recursive: true, force: true }));

describe('globally, from a git URL', () => {
  function inClone(script) {
    const box = sandbox();
    const ours = Object.keys(box.env).filter((name) =>
      /^npm_(package|lifecycle|config_(local_|global_)?prefix)/.test(name),
    );
    const env = { ...Object.fromEntries(ours.map((name) => [name, undefined])), npm_config_prefix: box.dir };
    return box.spawn('/bin/sh', ['-ec', script], { cwd: repository, env }).done;
  }

  test("the manual's line installs a jann that has its optional packages", async () => {
    const script = `${INSTALL_LINE} cd "$npm_config_prefix"; bin/jann lock run k -- echo held`;
    expect(await inClone(script)).toMatchObject({ code: 0, stdout: expect.stringMatching(/\nheld\n$/) });
  });

  test('a build to which npm has given no tools names that line', async () => {
    expect(await inClone('npm_config_global=true node scripts/prepare.js')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(INSTALL_LINE.replace('"git+file://$PWD"', 'GIT_URL')),
    });
  });
});

describe.each([20, 24])('on Node %i', (major) => {
  /** All that is on the PATH: this Node, npm, git and a few plain tools, but no compiler. */
  const bin = join(shelf, `bin${major}`);

  beforeAll(() => {
    mkdirSync(bin);
    npm(['install', '--silent', '--prefix', `node${major}`, `node@${major}`], shelf);
    symlinkSync(join(shelf, `node${major}/node_modules/node/bin/node`), join(bin, 'node'));
    for (const tool of ['npm', 'git', 'sh', 'env', 'sleep', 'echo', 'du', 'basename', 'sed', 'uname'])
      symlinkSync(findProgram(tool), join(bin, tool));
  });

  async function install(...args) {
    const box = sandbox({ 'package.json': '{ "private": true, "type": "module" }' });
    // npm tells the scripts that it runs where their project is, which must not carry over to another project.
    const ours = Object.keys(box.env).filter((name) => /^npm_(package|lifecycle|config_(local_)?prefix)/.test(name));
    const env = {
      ...Object.fromEntries(ours.map((name) => [name, undefined])),
      PATH: `${box.path('node_modules/.bin')}:${bin}`,
    };
    const sh = (script) => box.spawn('/bin/sh', ['-c', script], { env }).done;
    expect((await sh('node --version')).stdout).toMatch(`v${major}.`);
    expect((await sh(`npm install ${args.join(' ')}`)).code).toBe(0);
    process.stdout.write(
      `installed with ${args.at(-1).startsWith('--') ? args.at(-1) : 'everything'}: ${(await sh('du -sm node_modules')).stdout}`,
    );
    const demo = await sh(
      `jann up -f node_modules/jann/examples/demo -- node -e "fetch('http://127.0.0.1:' + process.env.WEB_PORT).then((r) => r.text()).then(console.log)"`,
    );
    expect(demo).toMatchObject({ code: 0, stdout: expect.stringContaining('Hello from jann') });
    return { box, sh, demo };
  }

  test.each(['the tarball', 'a git URL'])('from %s it runs the demo, takes locks, and has types', async (source) => {
    const { box, sh, demo } = await install(source === 'a git URL' ? `git+file://${repository}` : tarball);
    expect(demo.stderr).not.toContain('missing');
    expect(await sh('jann lock run k -- jann lock get k')).toMatchObject({ code: 0, stderr: '' });
    const served = await sh(`
      jann certs init || exit
      jann locket serve --listen 127.0.0.1:1889${major % 10} --certs certs --store sqlite:s.db &
      jann lock run k --wait 30 --certs certs --store locket://127.0.0.1:1889${major % 10} -- echo held; kill $!; wait $!`);
    expect(served).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('held\n'),
      stderr: expect.not.stringContaining('Warning'),
    });

    copyFileSync(join(ROOT, 'test/package/program.ts'), box.path('program.ts'));
    await sh(`npm install typescript@${devDependencies.typescript} @types/node@${major}`);
    const compiled = await sh('tsc --strict --module nodenext --target es2022 program.ts && node program.js');
    const worked = { code: 0, stdout: 'string captured 0 1 number\n', stderr: '' };
    expect(compiled).toMatchObject(worked);
    expect(box.survivors()).toEqual([]);
    if (source === 'a git URL') return;

    const bundle = { bundle: true, platform: 'node', format: 'esm', outfile: box.path('bundle.mjs') };
    await build({ ...bundle, entryPoints: [box.path('program.js')] });
    expect(await sh('node bundle.mjs')).toMatchObject(worked);
    // TypeScript 7 no longer has this kind of resolution.
    await sh('npm install typescript@5');
    expect(
      await sh('tsc --noEmit --strict --module esnext --moduleResolution node10 --target es2022 program.ts'),
    ).toMatchObject({ code: 0, stdout: '' });
  });

  test('without its optional dependencies it runs the demo, and a feature that needs one names it', async () => {
    const { sh, demo } = await install(tarball, '--omit=optional');
    expect(demo.stderr).toContain('koffi is missing');
    const program = `import { background, loadManifest, openStore, supervise } from "jann";
      await background(supervise(await loadManifest("task.yaml"), { stdout: process.stdout })).wait();
      await openStore("sqlite:x.db").catch((error) => console.log(error.message))`;
    expect(await sh(`echo "task: echo hi" > task.yaml; node --input-type=module -e '${program}'`)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^main \| hi\n.*optional package libsql,/),
    });
    for (const [line, name] of [
      ['lock list', 'libsql'],
      ['lock list --store postgres://127.0.0.1:1/d', 'pg'],
      ['lock list --store mysql://127.0.0.1:1/d', 'mysql2'],
      ['jobs --store postgres://127.0.0.1:1/d', 'pg'],
      ['locket serve --insecure', '@grpc/grpc-js'],
      ['certs init', 'reflect-metadata'],
    ]) {
      expect(await sh(`jann ${line}`)).toMatchObject({
        code: 2,
        stderr: expect.stringContaining(`optional package ${name},`),
      });
    }
  });
});
