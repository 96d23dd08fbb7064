import type { DmaSpace } from "./dma.ts";
import type { Span } from "./flat-view.ts";
import type { MemoryMap } from "./memory-map.ts";
import type { AccessSize } from "./processor.ts";
import { readLittleEndian, writeLittleEndian } from "./registers.ts";

/** DMA with no IOMMU in the way. */
export class MemoryDma implements DmaSpace {
  constructor(private readonly map: MemoryMap) {}

  read(address: number, target: Uint8Array): boolean {
    let complete = true;
    for (let done = 0; done < target.length; ) {
      const length = this.lengthInSpan(address + done, target.length - done);
      const piece = this.borrow(address + done, length, "read");
      if (piece) target.set(piece, done);
      else target.fill(0, done, done + length);
      complete &&= piece !== undefined;
      done += length;
    }
    return complete;
  }

  write(address: number, source: Uint8Array): boolean {
    let complete = true;
    for (let done = 0; done < source.length; ) {
      const length = this.lengthInSpan(address + done, source.length - done);
      const piece = this.borrow(address + done, length, "write");
      if (piece) {
        piece.set(source.subarray(done, done + length));
        this.written(piece);
      }
      complete &&= piece !== undefined;
      done += length;
    }
    return complete;
  }

  readValue(address: number, size: AccessSize): number {
    const host = hostAddress(this.map.spanAt(address), address, size, "read");
    if (host !== undefined) return readLittleEndian(this.map.memory.bytes, host, size);
    const buffer = new Uint8Array(size);
    this.read(address, buffer);
    return readLittleEndian(buffer, 0, size);
  }

  writeValue(address: number, size: AccessSize, value: number): void {
    const host = hostAddress(this.map.spanAt(address), address, size, "write");
    if (host !== undefined) {
      writeLittleEndian(this.map.memory.bytes, host, value, size);
      this.map.noteWrite(host, size);
      return;
    }
    const buffer = new Uint8Array(size);
    writeLittleEndian(buffer, 0, value, size);
    this.write(address, buffer);
  }

  borrow(address: number, length: number, access: "read" | "write"): Uint8Array | undefined {
    const host = hostAddress(this.map.spanAt(address), address, length, access);
    return host === undefined ? undefined : this.map.memory.bytes.subarray(host, host + length);
  }

  written(view: Uint8Array): void {
    this.map.noteWrite(view.byteOffset, view.length);
  }

  private lengthInSpan(address: number, length: number): number {
    const available = this.map.spanAt(address).end - address;
    return available > 0 ? Math.min(length, available) : length;
  }
}

function hostAddress(
  span: Span,
  address: number,
  length: number,
  access: "read" | "write",
): number | undefined {
  const { region } = span;
  const inside = address >= span.start && length >= 0 && address + length <= span.end;
  if (!region || !inside || !(access === "read" ? region.directReads : region.directWrites)) return undefined;
  return region.hostStart + (address - span.base);
}
