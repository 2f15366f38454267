import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { HAS_PROC } from '../../support/processes.ts';
import { watching } from './harness.ts';

describe('a file', () => {
  test.each([
    ['written in place', 'echo new > a'],
    ['renamed over', 'echo new > a.tmp; mv a.tmp a'],
    ['moved aside and written anew', 'mv a a~; echo new > a; rm a~'],
    ['replaced by one of the same size and time', 'cp -p a b; mv b a'],
    ['touched', 'touch -d "$RANDOM seconds ago" a'],
    ['removed', 'rm a', 'put a'],
    ['given another mode', 'chmod +x a', 'chmod -x a'],
  ])('%s has changed, each time', async (_, first, second = first) => {
    const { after } = await watching('put a', '.');
    expect(await after(first)).toEqual(['a']);
    expect(await after(second)).toEqual(['a']);
  });

  test('that is only read, linked to or given the mode that it has, has not', async () => {
    const { after } = await watching('put src/a; chmod 644 src/a', 'src');
    expect(await after('cat src/a; ln src/a b; chmod 644 src/a; touch src; mkdir src/empty')).toEqual([]);
  });
});

describe('a directory', () => {
  test.each([
    ['removed and made again', 'rm -r out/dist; put out/dist/lib/new'],
    ['removed with its parent and made again', 'rm -r out; put out/dist/lib/new'],
    ['swapped for another', 'put next/lib/new; mv out/dist old; mv next out/dist'],
    ['whose parent is swapped', 'put next/dist/lib/new; mv out old; mv next out'],
  ])('%s reports what differs, and is still watched', async (_, script) => {
    const { after } = await watching('put out/dist/lib/old', 'out/dist');
    expect(await after(script)).toEqual(['out/dist/lib/new', 'out/dist/lib/old']);
    expect(await after('put out/dist/lib/new old/lib/old old/dist/lib/old')).toEqual(['out/dist/lib/new']);
  });

  test('that is new reports the files that were in it before its watch', async () => {
    const { after } = await watching('mkdir src', 'src/**/*.js');
    expect(await after('put src/a/b/c/d.js src/a/b/e.md')).toEqual(['src/a/b/c/d.js']);
    expect(await after('mv src/a src/z')).toEqual(['src/a/b/c/d.js', 'src/z/b/c/d.js']);
    expect(await after('put src/z/b/c/d.js')).toEqual(['src/z/b/c/d.js']);
  });

  test('may become a file, and a directory again', async () => {
    const { after } = await watching('put src/a/b', 'src');
    expect(await after('rm -r src/a; put src/a')).toEqual(['src/a', 'src/a/b']);
    expect(await after('rm src/a; put src/a/c')).toEqual(['src/a', 'src/a/c']);
  });

  test('may be the project itself', async () => {
    const { after } = await watching('put app/a', '*', { within: 'app' });
    expect(await after('rm -r app')).toEqual(['a']);
    expect(await after('put app/b')).toEqual(['b']);
  });

  test('is followed through git checkout', async () => {
    const git = 'git -c user.name=t -c user.email=t@example.com';
    const commit = `git add -A; ${git} commit -qm x`;
    const { after } = await watching(
      `git init -qb one; put src/same src/d/one; ${commit}; git checkout -qb two; git mv src/d/one src/d/two; ${commit}`,
      '.',
    );
    expect(await after('git checkout -q one')).toEqual(['src/d/one', 'src/d/two']);
    expect(await after('git status; put src/d/one')).toEqual(['src/d/one']);
  });

  test('is read again when the kernel may have dropped events', async () => {
    const { after } = await watching('put src/a.js src/x src/y', 'src/*.js');
    const flood = 'exec 3>>src/x 4>>src/y; for ((i = 0; i < 9000; i++)); do echo >&3; echo >&4; done';
    expect(await after(`${flood}; put src/a.js`)).toEqual(['src/a.js']);
  });
});

describe('a link', () => {
  test.each(['current', 'current/*.js', 'c*/a.js'])('to a directory is followed as it moves, for %s', async (path) => {
    const { after } = await watching('put v1/a.js v2/a.js; ln -s v1 current', path);
    expect(await after('put v1/a.js')).toEqual(['current/a.js']);
    expect(await after('ln -s v2 next; mv -T next current')).toEqual(['current/a.js']);
    expect(await after('put v1/a.js')).toEqual([]);
    expect(await after('put v2/a.js')).toEqual(['current/a.js']);
  });

  test('to a file is followed through another, as Kubernetes mounts a ConfigMap', async () => {
    const { after } = await watching('put c/..1/a; ln -s ..1 c/..data; ln -s ..data/a c/a', 'c/a');
    for (const n of [2, 3])
      expect(await after(`cd c; put ..${n}/a; ln -s ..${n} t; mv -T t ..data; rm -r ..${n - 1}`)).toEqual(['c/a']);
  });

  test('that dangles is followed once its target is made', async () => {
    const { after } = await watching('mkdir src; ln -s ../far/away/a src/a', 'src');
    expect(await after('put far/away/a')).toEqual(['src/a']);
    expect(await after('put far/away/b')).toEqual([]);
    expect(await after('rm -r far')).toEqual(['src/a']);
  });

  test('in a cycle is not followed', async () => {
    const links = 'ln -s . self; ln -s .. d/up; ln -s .. out; ln -s x y; ln -s y x';
    const { after } = await watching(`put src/d/a other; cd src; ${links}`, 'src');
    expect(await after('put src/d/a other')).toEqual(['src/d/a']);
  });

  test('among directories that all link to each other ends somewhere', async () => {
    const { after } = await watching('for a in {1..12}; do put d$a/f; ln -s ../d{1..12} d$a; done', '.');
    const changes = await after('put d1/f');
    expect(changes).toContain('d1/f');
    expect(changes).toHaveLength(9);
  });
});

describe('skipped', () => {
  test.each(['env/pyvenv.cfg', 'env/conda-meta/history'])(
    'is a directory with %s, unless it is named',
    async (mark) => {
      const { after } = await watching(`put ${mark} env/lib/a.py env/mine/b.py`, ['**/*.py', 'env/mine']);
      expect(await after('put env/a.py env/lib/a.py env/mine/b.py app.py')).toEqual(['app.py', 'env/mine/b.py']);
    },
  );

  test('is a virtualenv that is made later, also while it is removed', async () => {
    const { after } = await watching('put app.py', '**/*.py');
    expect(await after('mkdir -p env/lib')).toEqual([]);
    expect(await after('put env/pyvenv.cfg env/lib/a.py')).toEqual([]);
    expect(await after('rm env/pyvenv.cfg')).toEqual([]);
    expect(await after('rm -r env; put env/b.py')).toEqual(['env/b.py']);
  });

  test('are our logs, stores and sockets, by whichever path', async () => {
    const own = { logs: ['logs/web.log', 'link.log'], databases: ['locks.db'] };
    const { after, box } = await watching('mkdir var; ln -s var logs; ln -s var/real link.log', '.', { own });
    const server = createServer().listen(box.path('a.sock'));
    onTestFinished(() => void server.close());
    expect(await after('put var/{web.log,web.log.12,real,real.1} locks.db{,-wal,-shm,-journal} web.log')).toEqual([
      'web.log',
    ]);
    expect(await after('rm -r var locks.db*')).toEqual([]);
  });
});

test('only a path that matches nothing is reported, and once for all who share it', async () => {
  const paths = ['src', 'empty', 'src/*.js', 'src/*.ts', 'scr', '{lib,src/d}/**'];
  const { unmatched, also } = await watching('put src/a.js src/d/b; mkdir empty', paths);
  await also({});
  expect(unmatched).toEqual(['src/*.ts', 'scr']);
});

describe('sharing', () => {
  test('one who leaves takes nothing from the others', async () => {
    const { after, also, unwatch } = await watching('put src/d/a', 'src');
    const [same, other] = [new Set(), new Set()];
    await also({}, same);
    await also({ paths: ['src/*/a'] }, other);
    await unwatch();
    const gone = await after('rm -r src; put src/d/a');
    expect({ gone, same: [...same], other: [...other] }).toEqual({ gone: [], same: ['src/d/a'], other: ['src/d/a'] });
  });

  test.runIf(HAS_PROC)(
    'there is one inotify watch for each directory that can match, until all have left',
    async () => {
      const count = () =>
        readdirSync('/proc/self/fdinfo').flatMap((fd) => {
          try {
            return readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1').match(/^inotify/gm) ?? [];
          } catch {
            return [];
          }
        }).length;
      const { also } = await watching('put src/{a,b}/{1..5}.js src/a/deep/x src/node_modules/m/x docs/x', 'none');
      const before = count();
      const leave = [await also({ paths: ['src/*/*.js'] }), await also({ paths: ['src/*/*.ts'] })];
      expect(count() - before).toBe(3);
      for (const unwatch of leave) await unwatch();
      expect(count()).toBe(before);
    },
  );
});
