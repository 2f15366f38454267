// A named import would clash with the `createRequire` in the banner that many ESM bundles have.
import nodeModule from 'node:module';
import type { LibraryHandle } from 'koffi';
import { abi } from './abi.ts';

/** A C function. Numbers stand for integers, typed arrays for pointers. */
export type CFunction = (...args: (number | string | bigint | ArrayBufferView | null)[]) => number;

let koffi: typeof import('koffi') | undefined;
let libc: LibraryHandle | null | undefined;

function loadLibc(): LibraryHandle | null {
  try {
    koffi = nodeModule.createRequire(import.meta.url)('koffi') as typeof import('koffi');
    return koffi.load(abi.libc);
  } catch {
    return null;
  }
}

/** Whether system calls can be made at all: koffi is an optional dependency. */
export function hasNativeCalls(): boolean {
  if (libc === undefined) libc = loadLibc();
  return libc !== null;
}

/** Declares a libc function, bound on first use. The getter gives `undefined` where it cannot be had. */
export function native(prototype: string): () => CFunction | undefined {
  let bound: { call?: CFunction } | undefined;
  return () => {
    if (!bound) {
      try {
        bound = { call: hasNativeCalls() ? libc?.func(prototype) : undefined };
      } catch {
        bound = {};
      }
    }
    return bound.call;
  };
}

/** koffi never frees a type, so each is made once. */
const callbackTypes = new Map<string, ReturnType<typeof import('koffi').pointer>>();

/** A C pointer to `listener`, valid until it is released. Call it only once a native function has been bound. */
export function cCallback(parameters: string[], listener: (...args: unknown[]) => void): bigint {
  if (!koffi) return 0n;
  const type = callbackTypes.get(parameters.join()) ?? koffi.pointer(koffi.proto('void', parameters));
  callbackTypes.set(parameters.join(), type);
  return koffi.register(listener, type);
}

/** A process has a fixed number of callbacks, and does not get back those of a worker thread that has ended. */
export function releaseCallback(callback: bigint): void {
  koffi?.unregister(callback);
}

/** The `errno` that the latest native call left. */
export function lastErrno(): number {
  return koffi?.errno() ?? 0;
}

/** Where a buffer's bytes are, for C. Call it only once a native function has been bound. */
export function addressOf(buffer: Buffer): bigint {
  return BigInt(koffi?.address(buffer) ?? 0);
}
