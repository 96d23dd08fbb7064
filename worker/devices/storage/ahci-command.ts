/** A slot of a command list, with its table (AHCI 1.3.1, section 4.2). Nothing in either is trusted. */

import type { DmaSpace } from "../../bus/dma.ts";
import { ScatterList } from "../../bus/scatter-list.ts";
import type { DataPhase } from "./ata.ts";

const HEADER = { regionCount: 2, transferred: 4, table: 8, size: 32 } as const;
const TABLE = { packet: 0x40, packetEnd: 0x50, regions: 0x80, alignment: 0x80 } as const;
const REGION = { length: 12, size: 16, lengthMask: 0x3f_ffff } as const;

function readAddress(view: DataView, offset: number): number {
  return view.getUint32(offset + 4, true) * 2 ** 32 + view.getUint32(offset, true);
}

function readMemory(dma: DmaSpace, address: number, length: number): DataView | undefined {
  const bytes = new Uint8Array(length);
  return dma.read(address, bytes) ? new DataView(bytes.buffer) : undefined;
}

export class AhciCommand implements DataPhase {
  readonly fis: Uint8Array;
  readonly packet: Uint8Array;
  transferred = 0;
  /** Set once the guest has taken the command's memory back, which must then be left alone. */
  abandoned = false;
  private readonly regions: ScatterList;

  /** Gives nothing if the header or the table lies outside memory. */
  static fetch(dma: DmaSpace, list: number, slot: number): AhciCommand | undefined {
    const headerAddress = list + slot * HEADER.size;
    const header = readMemory(dma, headerAddress, HEADER.size);
    if (!header) return undefined;
    const address = readAddress(header, HEADER.table);
    const length = TABLE.regions + header.getUint16(HEADER.regionCount, true) * REGION.size;
    const table = readMemory(dma, address - (address % TABLE.alignment), length);
    return table && new AhciCommand(dma, headerAddress, table);
  }

  private constructor(
    private readonly dma: DmaSpace,
    private readonly headerAddress: number,
    table: DataView,
  ) {
    this.fis = new Uint8Array(table.buffer, 0, TABLE.packet).slice();
    this.packet = new Uint8Array(table.buffer).slice(TABLE.packet, TABLE.packetEnd);
    this.regions = new ScatterList(dma);
    for (let at = TABLE.regions; at < table.byteLength; at += REGION.size) {
      this.regions.append(
        readAddress(table, at),
        (table.getUint32(at + REGION.length, true) & REGION.lengthMask) + 1,
      );
    }
  }

  send(source: Uint8Array): boolean {
    return this.move("write", source);
  }

  receive(target: Uint8Array): boolean {
    return this.move("read", target);
  }

  /** Fills in the header's PRDBC. */
  reportTransferred(): void {
    this.dma.writeValue(this.headerAddress + HEADER.transferred, 4, this.transferred);
  }

  private move(direction: "read" | "write", buffer: Uint8Array): boolean {
    if (this.abandoned) return false;
    const complete = this.regions[direction](this.transferred, buffer);
    this.transferred = Math.min(this.regions.length, this.transferred + buffer.length);
    return complete;
  }
}
