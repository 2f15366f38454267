import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** From Node's prefix: where its own archives and images, and packages made from them, keep the licence. */
const LICENSE_PLACES = ['LICENSE', 'share/doc/node/LICENSE', 'share/doc/nodejs/LICENSE'];

/** A distribution's Node is often a small program that loads libnode, OpenSSL or ICU from the system. */
export function checkNodeIsSelfContained() {
  const shared = Object.entries(process.config.variables)
    .filter(([name, value]) => /^node_shared(_|$)/.test(name) && String(value) === 'true')
    .map(([name]) => name.replace('node_shared_', '').replace('node_shared', 'libnode'));
  if (shared.length > 0) {
    throw new Error(
      `${process.execPath} loads ${shared.join(', ')} from this system; use a Node from nodejs.org or from the node image`,
    );
  }
}

/** The path of the licence of the Node that runs this. */
export function findNodeLicense() {
  const places = LICENSE_PLACES.map((place) => join(process.execPath, '../..', place));
  const found = places.find((path) => existsSync(path) && readFileSync(path, 'utf8').includes('Node.js is licensed'));
  if (!found) throw new Error(`Node's licence is in none of ${places.join(', ')}; name it with --node-license FILE`);
  return found;
}
