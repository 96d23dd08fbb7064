/**
 * Where everything lives in the machine's one shared Wasm memory. An offset into that memory is called a
 * host address. Untouched parts cost nothing, so the areas are sized generously.
 */

import { UserError } from "./user-error.ts";

export const KIB = 1024;
export const MIB = 1024 * KIB;
export const GIB = 1024 * MIB;
export const PAGE_SHIFT = 12;
export const PAGE_SIZE = 1 << PAGE_SHIFT;
export const PAGE_MASK = PAGE_SIZE - 1;
export const MAXIMUM_RAM = 3 * GIB;
export const WASM_PAGE_SIZE = 64 * KIB;

const HOST_PAGES = (4 * GIB) / PAGE_SIZE;

/** Guest-physical pages below this number can be backed by memory. All above it go to devices. */
export const MAPPED_PAGES = (6 * GIB) / PAGE_SIZE;

/** An entry of `LAYOUT.physicalPages` is a page-aligned host address plus these bits. */
export const PAGE_READABLE = 1;
export const PAGE_WRITABLE = 2;

export interface Area {
  readonly start: number;
  readonly size: number;
}

let end = 0;

function area(size: number): Area {
  const start = end;
  end += size;
  return { start, size };
}

export const LAYOUT = {
  /** The running CPU's registers. */
  cpuState: area(64 * KIB),
  tlb: area(4 * MIB - 64 * KIB),
  /** A direct-mapped cache from a host address to the compiled code that starts there. */
  entryCache: area(128 * KIB),
  /** Hash buckets that find a decoded block by its host address. */
  blockIndex: area(4 * MIB),
  /** One u32 per guest-physical page. An access that the entry does not allow goes to the memory map. */
  physicalPages: area(MAPPED_PAGES * 4),
  /** A u32 with the bits to clear in a page's number before it is looked up: the A20 gate. */
  gatedPageBits: area(64 * KIB),
  /** One byte per host page, set by any write to it. */
  dirtyPages: area(HOST_PAGES),
  /** One u32 per host page: the address of its entry in `codeBitmaps`, or 0 if it holds no code. */
  codePages: area(HOST_PAGES * 4),
  /** One bit per byte of each page that holds decoded code. */
  codeBitmaps: area(16 * MIB),
  /** Decoded blocks, as the interpreter reads them. */
  blocks: area(64 * MIB),
  /** Flash, ROMs and video RAM, handed out by `MachineMemory.allocate`. */
  deviceMemory: area(128 * MIB),
} as const;

export const RAM_START = end;

/** The shared memory and views of the whole of it. */
export class MachineMemory {
  readonly wasm: WebAssembly.Memory;
  readonly bytes: Uint8Array;
  readonly words: Uint32Array;
  readonly view: DataView;
  readonly ram: Area;
  private allocated = 0;

  constructor(ramSize: number) {
    const pages = Math.ceil((RAM_START + ramSize) / WASM_PAGE_SIZE);
    this.wasm = new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
    this.bytes = new Uint8Array(this.wasm.buffer);
    this.words = new Uint32Array(this.wasm.buffer);
    this.view = new DataView(this.wasm.buffer);
    this.ram = { start: RAM_START, size: ramSize };
  }

  /** Reserves zeroed, page-aligned memory for a device. */
  allocate(size: number): Area {
    const start = LAYOUT.deviceMemory.start + this.allocated;
    this.allocated += Math.ceil(size / PAGE_SIZE) * PAGE_SIZE;
    if (this.allocated > LAYOUT.deviceMemory.size) {
      throw new UserError(
        `flash, ROMs and video RAM together can't exceed ${LAYOUT.deviceMemory.size / MIB} MiB`,
      );
    }
    return { start, size };
  }

  slice({ start, size }: Area): Uint8Array {
    return this.bytes.subarray(start, start + size);
  }
}
