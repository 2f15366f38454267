import { abi, IS_64_BIT } from '../abi.ts';
import { cCallback, native, releaseCallback } from '../native.ts';

/*
 * Node reports death by a signal that has no name as exit code 0. libuv keeps the child's real wait status in the last
 * field of its `uv_process_t`, and Node exports libuv for its addons, so it is read from there.
 */

const UV_PROCESS = 10;
/** The last field is an int, padded to the size of a pointer. */
const STATUS_FROM_END = 8;
const [FIRST_NAMELESS, LAST_NAMELESS] = [32, 64];

/** `v8::Isolate::GetCurrent()` and `node::GetCurrentEventLoop(isolate)`. Each worker thread has a loop of its own. */
const currentIsolate = native('uintptr_t _ZN2v87Isolate10GetCurrentEv()');
const loopOf = native('uintptr_t _ZN4node19GetCurrentEventLoopEPN2v87IsolateE(uintptr_t isolate)');
const walk = native('void uv_walk(uintptr_t loop, void *callback, void *argument)');
const typeOf = native('int uv_handle_get_type(uintptr_t handle)');
const pidOf = native('int uv_process_get_pid(uintptr_t handle)');
const sizeOf = native('size_t uv_handle_size(int type)');
const copy = native('void memcpy(void *to, uintptr_t from, size_t length)');

/** The real-time signal that ended a child of Node's, if one did. Call it from within the child's `exit` event. */
export function realtimeSignalOf(pid: number): number | undefined {
  const isolate = abi.name === 'linux' && IS_64_BIT && currentIsolate()?.();
  const loop = isolate && loopOf()?.(isolate);
  const size = loop && sizeOf()?.(UV_PROCESS);
  if (!loop || !size) return undefined;
  const handles: number[] = [];
  const collect = cCallback(['uintptr_t', 'uintptr_t'], (handle) => void handles.push(handle as number));
  walk()?.(loop, collect, null);
  releaseCallback(collect);
  const handle = handles.findLast((candidate) => typeOf()?.(candidate) === UV_PROCESS && pidOf()?.(candidate) === pid);
  if (handle === undefined) return undefined;
  const status = new Int32Array(1);
  copy()?.(status, BigInt(handle) + BigInt(size - STATUS_FROM_END), status.byteLength);
  const [signal = 0] = status;
  return signal >= FIRST_NAMELESS && signal <= LAST_NAMELESS ? signal : undefined;
}
