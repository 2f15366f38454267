import { cCallback, native } from '../native.ts';

/*
 * Node can listen only for signals that have names. libuv takes any number, and Node exports libuv for its addons, so
 * these handlers are made with it directly, on Node's own event loop.
 */

/** More than a `uv_signal_t` needs. */
const HANDLE_BYTES = 512;

const firstRealtime = native('int __libc_current_sigrtmin()');
const lastRealtime = native('int __libc_current_sigrtmax()');
const defaultLoop = native('uintptr_t uv_default_loop()');
const signalInit = native('int uv_signal_init(uintptr_t loop, void *handle)');
const signalStart = native('int uv_signal_start(void *handle, void *callback, int signal)');

/** libuv points into these for as long as the process lives, so they must never be collected. */
const handles: Buffer[] = [];

/** Calls `listener` with the number of each real-time signal from now on. Without koffi it does nothing. */
export function onRealtimeSignals(listener: (signal: number) => void): void {
  const [first, last, loop] = [firstRealtime()?.(), lastRealtime()?.(), defaultLoop()?.()];
  if (!first || !last || !loop) return;
  // Node does not know of this call from C, so it would neither catch an error nor run the promises that it settles.
  const callback = cCallback(['void *', 'int'], (_, signal) => void setImmediate(listener, signal as number));
  for (let signal = first; signal <= last; signal++) {
    const handle = Buffer.allocUnsafeSlow(HANDLE_BYTES);
    handles.push(handle);
    if (signalInit()?.(loop, handle) === 0) signalStart()?.(handle, callback, signal);
  }
}
