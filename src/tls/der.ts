export const SEQUENCE = 0x30;
export const BIT_STRING = 0x03;

/** One ASN.1 element in DER. */
export function encode(tag: number, ...parts: readonly Buffer[]): Buffer {
  const content = Buffer.concat(parts);
  const digits: number[] = [];
  for (let rest = content.length; rest > 0; rest >>= 8) digits.unshift(rest & 0xff);
  const length = content.length < 0x80 ? [content.length] : [0x80 | digits.length, ...digits];
  return Buffer.concat([Buffer.of(tag, ...length), content]);
}

/** The elements of a sequence, each with its header. The sequence must be well formed. */
export function elementsOf(sequence: Buffer): Buffer[] {
  const elements: Buffer[] = [];
  for (let start = bounds(sequence, 0).content; start < sequence.length; ) {
    const { end } = bounds(sequence, start);
    elements.push(sequence.subarray(start, end));
    start = end;
  }
  return elements;
}

function bounds(bytes: Buffer, start: number): { content: number; end: number } {
  const first = bytes.readUInt8(start + 1);
  const digits = first < 0x80 ? 0 : first & 0x7f;
  const content = start + 2 + digits;
  return { content, end: content + (digits === 0 ? first : bytes.readUIntBE(start + 2, digits)) };
}
