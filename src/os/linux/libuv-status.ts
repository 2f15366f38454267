import { cCallback, native } from '../native.ts';

/*
 * Node reports death by a signal that has no name as exit code 0. libuv keeps the child's real wait status in the last
 * field of its `uv_process_t`, and Node exports libuv for its addons, so it is read from there.
 */

const UV_PROCESS = 10;
/** The last field is an int, padded to the size of a pointer. */
const STATUS_FROM_END = 8;
const [FIRST_NAMELESS, LAST_NAMELESS] = [32, 64];

const threadId = native('int gettid()');
const defaultLoop = native('uintptr_t uv_default_loop()');
const walk = native('void uv_walk(uintptr_t loop, void *callback, void *argument)');
const typeOf = native('int uv_handle_get_type(uintptr_t handle)');
const pidOf = native('int uv_process_get_pid(uintptr_t handle)');
const sizeOf = native('size_t uv_handle_size(int type)');
const copy = native('void memcpy(void *to, uintptr_t from, size_t length)');

let handles: number[] = [];
let collect: bigint | undefined;

/** The real-time signal that ended a child of Node's, if one did. Call it from within the child's `exit` event. */
export function realtimeSignalOf(pid: number): number | undefined {
  // A worker thread has a loop of its own, and must not touch the main one.
  const loop = /64$/.test(process.arch) && threadId()?.() === process.pid && defaultLoop()?.();
  const size = loop && sizeOf()?.(UV_PROCESS);
  if (!loop || !size) return undefined;
  collect ??= cCallback(['uintptr_t', 'uintptr_t'], (handle) => void handles.push(handle as number));
  handles = [];
  walk()?.(loop, collect, null);
  const handle = handles.findLast((candidate) => typeOf()?.(candidate) === UV_PROCESS && pidOf()?.(candidate) === pid);
  if (handle === undefined) return undefined;
  const status = new Int32Array(1);
  copy()?.(status, BigInt(handle) + BigInt(size - STATUS_FROM_END), status.byteLength);
  const [signal = 0] = status;
  return signal >= FIRST_NAMELESS && signal <= LAST_NAMELESS ? signal : undefined;
}
