import {
  LAYOUT,
  type MachineMemory,
  MAPPED_PAGES,
  PAGE_MASK,
  PAGE_READABLE,
  PAGE_SHIFT,
  PAGE_SIZE,
  PAGE_WRITABLE,
} from "../../bus/layout.ts";
import type { AccessSize, AddressSpace } from "../../bus/processor.ts";
import { BOUNCED, READ_BUFFER, WRITE_BUFFER } from "./resolve.ts";
import { ACCESS } from "./tlb-layout.ts";

/** Up to this length, a loop beats `copyWithin` on shared memory. */
const LONGEST_COPY_BY_BYTES = 32;

/** Moves bytes between the bounce buffers and physical memory or devices. */
export class PhysicalAccess {
  private pendingFirst = 0;
  private pendingSecond = 0;
  private pendingSize = 0;

  constructor(
    private readonly memory: MachineMemory,
    private readonly physical: AddressSpace,
    private readonly beforeWrite: (hostAddress: number, length: number) => void,
  ) {}

  /** Starts the access that `BOUNCED` describes, and gives its buffer. */
  bounce(size: number, access: number): number {
    const first = this.memory.view.getFloat64(BOUNCED.first, true);
    const second = this.memory.view.getFloat64(BOUNCED.second, true);
    const buffer = access & ACCESS.WRITE ? WRITE_BUFFER : READ_BUFFER;
    if (access & ACCESS.READ) {
      const inFirstPage = firstPart(first, size);
      this.read(first, buffer, inFirstPage);
      this.read(second, buffer + inFirstPage, size - inFirstPage);
    }
    if (access & ACCESS.WRITE) {
      this.pendingFirst = first;
      this.pendingSecond = second;
      this.pendingSize = size;
    }
    return buffer;
  }

  finishWrite(): void {
    const inFirstPage = firstPart(this.pendingFirst, this.pendingSize);
    this.write(this.pendingFirst, WRITE_BUFFER, inFirstPage);
    this.write(this.pendingSecond, WRITE_BUFFER + inFirstPage, this.pendingSize - inFirstPage);
  }

  private read(address: number, buffer: number, length: number): void {
    const { bytes } = this.memory;
    const host = this.hostAddress(address, PAGE_READABLE);
    if (host) {
      this.copy(buffer, host, length);
      return;
    }
    for (let done = 0; done < length; ) {
      const size = pieceSize(length - done);
      const value = this.physical.read(address + done, size);
      for (let byte = 0; byte < size; byte++) {
        bytes[buffer + done++] = value >>> (8 * byte);
      }
    }
  }

  private write(address: number, buffer: number, length: number): void {
    const host = this.hostAddress(address, PAGE_WRITABLE);
    if (host && length > 0) {
      this.beforeWrite(host, length);
      this.memory.bytes[LAYOUT.dirtyPages.start + (host >>> PAGE_SHIFT)] = 1;
      this.copy(host, buffer, length);
      return;
    }
    for (let done = 0; done < length; ) {
      const size = pieceSize(length - done);
      const value = this.memory.view.getUint32(buffer + done, true) & (-1 >>> (32 - 8 * size));
      this.physical.write(address + done, size, value >>> 0);
      done += size;
    }
  }

  private copy(target: number, source: number, length: number): void {
    const { bytes } = this.memory;
    if (length > LONGEST_COPY_BY_BYTES) {
      bytes.copyWithin(target, source, source + length);
      return;
    }
    for (let index = 0; index < length; index++) {
      bytes[target + index] = bytes[source + index];
    }
  }

  private hostAddress(address: number, needed: number): number {
    const page = Math.floor(address / PAGE_SIZE);
    const { words } = this.memory;
    const index = page & ~words[LAYOUT.gatedPageBits.start / 4];
    const mapping = page < MAPPED_PAGES ? words[LAYOUT.physicalPages.start / 4 + index] : 0;
    return mapping & needed ? ((mapping & ~PAGE_MASK) | (address & PAGE_MASK)) >>> 0 : 0;
  }
}

function firstPart(address: number, size: number): number {
  return Math.min(size, PAGE_SIZE - (address & PAGE_MASK));
}

function pieceSize(remaining: number): AccessSize {
  if (remaining >= 4) {
    return 4;
  }
  return remaining >= 2 ? 2 : 1;
}
