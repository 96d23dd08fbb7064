/**
 * Microsoft's virtual machine generation id, as QEMU's `vmgenid` provides it. The firmware loads a page that
 * holds the id, and writes the id's address back through fw_cfg. fw_cfg keeps that address in snapshots and
 * forgets it at a reset, so firmware writes it again on waking.
 */

import type { DmaSpace } from "../bus/dma.ts";
import { KIB } from "../bus/layout.ts";
import type { FwCfg } from "./fw-cfg.ts";

export const GENERATION_ID = {
  file: "etc/vmgenid_guid",
  fileSize: 4 * KIB,
  /** Zeros come first, where OVMF looks for the header of an ACPI table. */
  offset: 40,
  addressFile: "etc/vmgenid_addr",
  addressSize: 8,
  generalEvent: 5,
} as const;

export class GenerationId {
  private readonly address = new Uint8Array(GENERATION_ID.addressSize);

  constructor(
    private readonly id: Uint8Array,
    fwCfg: FwCfg,
    private readonly dma: DmaSpace,
    private readonly notify: () => void,
  ) {
    const page = new Uint8Array(GENERATION_ID.fileSize);
    page.set(id, GENERATION_ID.offset);
    fwCfg.addFile(GENERATION_ID.file, { data: page });
    fwCfg.addFile(GENERATION_ID.addressFile, { data: this.address, onWrite: () => this.publish() });
  }

  /** If the guest's memory holds another id, as after a restore, replaces that and tells the guest. */
  publish(): void {
    const address = Number(new DataView(this.address.buffer).getBigUint64(0, true));
    const known = new Uint8Array(this.id.length);
    if (address === 0 || !this.dma.read(address, known)) return;
    if (known.every((byte, index) => byte === this.id[index])) return;
    this.dma.write(address, this.id);
    this.notify();
  }
}
