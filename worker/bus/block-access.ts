/** Runs of bytes through an address space, in the widest aligned accesses, which is what most registers need. */

import type { AccessSize, AddressSpace } from "./processor.ts";
import { readLittleEndian, writeLittleEndian } from "./registers.ts";

function widestAccess(address: number, remaining: number): AccessSize {
  if (remaining >= 4 && address % 4 === 0) return 4;
  return remaining >= 2 && address % 2 === 0 ? 2 : 1;
}

export function readBytes(space: AddressSpace, address: number, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  for (let done = 0; done < length; ) {
    const size = widestAccess(address + done, length - done);
    writeLittleEndian(bytes, done, space.read(address + done, size), size);
    done += size;
  }
  return bytes;
}

export function writeBytes(space: AddressSpace, address: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length; ) {
    const size = widestAccess(address + done, bytes.length - done);
    space.write(address + done, size, readLittleEndian(bytes, done, size));
    done += size;
  }
}
