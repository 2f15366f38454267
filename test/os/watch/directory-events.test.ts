import { expect, test } from 'vitest';
import { DirectoryEvents } from '../../../src/os/watch/directory-events.ts';

/** DirectoryEvents as on macOS, with watches that the test triggers. */
function recursive() {
  const open = new Set();
  const heard = [];
  const events = new DirectoryEvents(
    () => {},
    true,
    (path, isRecursive, emit) => {
      const watch = { label: isRecursive ? `${path}/**` : path, emit, close: () => open.delete(watch) };
      open.add(watch);
      return watch;
    },
  );
  return {
    heard,
    listen: (path, name) => events.listen(path, name, (changed) => heard.push(`${path}: ${changed}`)),
    watches: () => [...open].map(({ label }) => label),
    emit: (label, path) => [...open].find((watch) => watch.label === label).emit(path),
  };
}

test('one recursive watch serves all directories below it, and a listener for one name gets a plain one', () => {
  const { listen, watches, emit, heard } = recursive();
  listen('/p', 'src');
  for (const path of ['/p/src', '/p/src/a', '/p/src/a/b', '/p/src']) listen(path);
  expect(watches()).toEqual(['/p', '/p/src/**']);
  emit('/p/src/**', 'a/b/c.js');
  emit('/p/src/**', 'node_modules/x.js');
  emit('/p', 'other');
  emit('/p', 'src');
  expect(heard).toEqual(['/p/src/a/b: c.js', '/p: src']);
});

test('when it closes, those who still listen below it get watches of their own', () => {
  const { listen, watches } = recursive();
  const leave = listen('/p');
  const others = [listen('/p/a/b'), listen('/p/a'), listen('/p/c', 'file')];
  leave();
  expect(watches()).toEqual(['/p/a/**', '/p/c']);
  for (const other of others) other();
  expect(watches()).toEqual([]);
});
