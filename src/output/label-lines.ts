import type { Bytes } from '../supervisor/events.ts';

const OUT_BYTES = 256 * 1024;
const SLICE_BYTES = 64 * 1024;
let scratch: Buffer | undefined;

/**
 * Passes `body` to `write`, with `prefix` after each newline. The bytes given to `write` are valid only during the
 * call. One buffer is reused, because `replaceAll` would allocate two strings for every line.
 */
export function labelLines(body: Bytes, prefix: Bytes, write: (bytes: Uint8Array) => void): void {
  scratch ??= Buffer.allocUnsafeSlow(OUT_BYTES + SLICE_BYTES);
  const buffer = scratch;
  const label = Buffer.from(prefix, 'latin1');
  for (let offset = 0; offset < body.length; offset += SLICE_BYTES) {
    const slice = body.slice(offset, offset + SLICE_BYTES);
    buffer.write(slice, OUT_BYTES, 'latin1');
    let filled = 0;
    for (let start = 0; start < slice.length; ) {
      const afterNewline = slice.indexOf('\n', start) + 1;
      const end = afterNewline || slice.length;
      if (filled + end - start + label.length > OUT_BYTES) {
        write(buffer.subarray(0, filled));
        filled = 0;
      }
      buffer.copyWithin(filled, OUT_BYTES + start, OUT_BYTES + end);
      filled += end - start;
      if (afterNewline) for (let index = 0; index < label.length; index++) buffer[filled++] = label[index] as number;
      start = end;
    }
    write(buffer.subarray(0, filled));
  }
}
