import type { DmaSpace } from "../../bus/dma.ts";
import { PAGE_SIZE } from "../../bus/layout.ts";
import { type AccessSize, readLittleEndian, writeLittleEndian } from "../../bus/registers.ts";
import type { Access } from "./translation-tables.ts";

/** Gives the address in memory, which holds to the end of its 4 KiB page, or nothing after a fault. */
export type Translate = (address: number, access: Access) => number | undefined;

function restOfPage(address: number): number {
  return PAGE_SIZE - (address % PAGE_SIZE);
}

/** One requester's view of memory through an IOMMU. A transfer ends at the first page that it can't reach. */
export class TranslatedDma implements DmaSpace {
  private readonly value = new Uint8Array(4);

  constructor(
    private readonly memory: DmaSpace,
    private readonly translate: Translate,
  ) {}

  read(address: number, target: Uint8Array): boolean {
    const done = this.transfer("read", address, target);
    target.fill(0, done);
    return done === target.length;
  }

  write(address: number, source: Uint8Array): boolean {
    return this.transfer("write", address, source) === source.length;
  }

  readValue(address: number, size: AccessSize): number {
    this.read(address, this.value.subarray(0, size));
    return readLittleEndian(this.value, 0, size);
  }

  writeValue(address: number, size: AccessSize, value: number): void {
    writeLittleEndian(this.value, 0, value, size);
    this.write(address, this.value.subarray(0, size));
  }

  /** Never lends: a view would outlive the invalidation of its mapping. */
  borrow(): undefined {
    return undefined;
  }

  written(view: Uint8Array): void {
    this.memory.written(view);
  }

  /** Returns how many bytes were moved. */
  private transfer(access: Access, address: number, buffer: Uint8Array): number {
    let done = 0;
    while (done < buffer.length) {
      const piece = buffer.subarray(done, done + restOfPage(address + done));
      const target = this.translate(address + done, access);
      if (target === undefined || !this.memory[access](target, piece)) break;
      done += piece.length;
    }
    return done;
  }
}
