/** One line of a manifest: a service that runs test/fixtures/member.js and is ready when that is. */
export function member(name, flags = '', more = '') {
  const words = ['node', '${FIXTURES}/member.js', name, ...flags.split(' ').filter(Boolean)];
  return `{ name: ${name}, run: ${JSON.stringify(words)}, ready: { log: ^up }${more && `, ${more}`} }`;
}

/** Shell text that waits for the test to create `file`. */
export const until = (file) => `until [ -e ${file} ]; do sleep 0.02; done`;
