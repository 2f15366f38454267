import { loadManifest } from '../manifest/load.ts';
import type { Manifest } from '../manifest/manifest.ts';
import { findFreePorts } from '../os/ports.ts';
import { findManifest } from './find-manifest.ts';

/** Loads the manifest that `-f` names, in our own environment. */
export function openManifest(given: string | undefined): Promise<Manifest> {
  return loadManifest(findManifest(given), { env: process.env, findPorts: findFreePorts });
}
