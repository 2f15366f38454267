/*
 * Alpine's libraries have packed relative relocations (DT_RELR), which musl reads only from 1.2.4 on. Debian 12 has
 * 1.2.3. This file spells them out as ordinary ones, in a 64-bit little-endian ELF file for x86-64.
 */

const [PT_LOAD, PT_DYNAMIC] = [1, 2];
const [DT_RELA, DT_RELASZ, DT_RELRSZ, DT_RELR] = [7, 8, 35, 36];
const R_X86_64_RELATIVE = 8n;
const WORD = 8;

const readWord = (elf, offset) => Number(elf.readBigUInt64LE(offset));
const writeWord = (elf, offset, value) => elf.writeBigUInt64LE(BigInt(value), offset);

function segmentsOf(elf) {
  const [first, size, count] = [readWord(elf, 0x20), elf.readUInt16LE(0x36), elf.readUInt16LE(0x38)];
  return Array.from({ length: count }, (_, index) => {
    const header = first + index * size;
    const [offset, address, , fileSize, memorySize] = [1, 2, 3, 4, 5].map((n) => readWord(elf, header + n * WORD));
    return { header, type: elf.readUInt32LE(header), offset, address, fileSize, memorySize };
  });
}

/** An even entry is an address. An odd one is a bitmap of the 63 words that follow those covered so far. */
function* addressesIn(packed) {
  let next = 0;
  for (let offset = 0; offset < packed.length; offset += WORD) {
    const entry = packed.readBigUInt64LE(offset);
    if (entry % 2n === 0n) {
      yield Number(entry);
      next = Number(entry) + WORD;
    } else {
      for (let bit = 1n; bit < 64n; bit++, next += WORD) if ((entry >> bit) & 1n) yield next;
    }
  }
}

/** Returns a copy of `original` whose last segment has grown to hold one table of all its relocations. */
export function unpackRelocations(original) {
  const elf = Buffer.from(original);
  const segments = segmentsOf(elf);
  const loaded = segments.filter(({ type }) => type === PT_LOAD).sort((a, b) => a.address - b.address);
  const bytesAt = (address, length) => {
    const segment = loaded.findLast((candidate) => candidate.address <= address);
    return elf.subarray(segment.offset + address - segment.address).subarray(0, length);
  };
  const dynamic = segments.find(({ type }) => type === PT_DYNAMIC);
  const valueOffsets = new Map();
  for (let offset = dynamic.offset; readWord(elf, offset) !== 0; offset += 2 * WORD)
    valueOffsets.set(readWord(elf, offset), offset + WORD);
  if (!valueOffsets.has(DT_RELR)) return elf;
  const tableOf = (...tags) => bytesAt(...tags.map((tag) => readWord(elf, valueOffsets.get(tag))));

  const unpacked = [...addressesIn(tableOf(DT_RELR, DT_RELRSZ))].flatMap((address) => [
    BigInt(address),
    R_X86_64_RELATIVE,
    bytesAt(address, WORD).readBigUInt64LE(),
  ]);
  const table = Buffer.concat([Buffer.from(BigUint64Array.from(unpacked).buffer), tableOf(DT_RELA, DT_RELASZ)]);

  const last = loaded.at(-1);
  if (last.fileSize !== last.memorySize) throw new Error('the last segment ends in zeroed memory, so it cannot grow');
  const tableOffset = Math.ceil(elf.length / WORD) * WORD;
  for (const field of [4, 5]) writeWord(elf, last.header + field * WORD, tableOffset + table.length - last.offset);
  writeWord(elf, valueOffsets.get(DT_RELA), last.address + tableOffset - last.offset);
  writeWord(elf, valueOffsets.get(DT_RELASZ), table.length);
  writeWord(elf, valueOffsets.get(DT_RELRSZ), 0);
  return Buffer.concat([elf, Buffer.alloc(tableOffset - elf.length), table]);
}
