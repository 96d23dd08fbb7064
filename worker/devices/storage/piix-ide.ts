/** The PIIX3's IDE function (82371SB datasheet, section 2.3): two channels at the ISA ports and interrupts. */

import type { Resettable } from "../../bus/device.ts";
import type { InterruptLine } from "../../bus/interrupt-line.ts";
import { CONFIG } from "../../bus/pci/config-space.ts";
import { PciFunction, type PciSlot } from "../../bus/pci/function.ts";
import type { AtaDrive } from "./ata.ts";
import { BUS_MASTER_PORTS, type IdeBusMaster } from "./ide-bus-master.ts";
import { IdeChannel, UNITS_PER_CHANNEL } from "./ide-channel.ts";

const IDENTITY = { name: "piix3-ide", vendorId: 0x8086, deviceId: 0x7010, classCode: 0x01_01_80 } as const;
const CHANNELS = [
  { data: 0x1f0, control: 0x3f6, irq: 14 },
  { data: 0x170, control: 0x376, irq: 15 },
] as const;
const COMMAND_BLOCK_PORTS = 7;
const BUS_MASTER_BAR = 4;
/** The timings have no effect. Both channels decode from the start, since OVMF never turns them on. */
const TIMING = { masters: 0x40, slaves: 0x44, bothEnabled: 0x8000_8000 } as const;

export class PiixIde implements Resettable {
  readonly pci: PciFunction;
  private readonly channels: readonly IdeChannel[];

  /** `drives` are the primary master and slave, then the secondary ones. */
  constructor(
    slot: PciSlot,
    drives: readonly (AtaDrive | undefined)[],
    connect: (irq: number) => InterruptLine,
  ) {
    const pci = new PciFunction(slot, IDENTITY);
    this.pci = pci;
    this.channels = CHANNELS.map(({ data, control, irq }, index) => {
      const first = index * UNITS_PER_CHANNEL;
      const channel = new IdeChannel(pci, drives.slice(first, first + UNITS_PER_CHANNEL), connect(irq));
      slot.ports.add("IDE data", 1, channel.dataPort).moveTo(data);
      slot.ports.add("IDE command block", COMMAND_BLOCK_PORTS, channel.commandBlock).moveTo(data + 1);
      slot.ports.add("IDE control", 1, channel.controlPort).moveTo(control);
      return channel;
    });
    pci.addIoBar(BUS_MASTER_BAR, CHANNELS.length * BUS_MASTER_PORTS, {
      byteWide: true,
      read: (offset) => this.busMasterAt(offset).read(offset % BUS_MASTER_PORTS),
      write: (offset, value) => this.busMasterAt(offset).write(offset % BUS_MASTER_PORTS, value),
    });
    pci.defineRegister(TIMING.masters, 4, TIMING.bothEnabled, 0xffff_ffff);
    pci.defineRegister(TIMING.slaves, 1, 0, 0xff);
    // Transfers wait for bus mastering.
    pci.watch(CONFIG.command, 2, () => {
      for (const { transfer } of this.channels) transfer.continueDma();
    });
  }

  reset(): void {
    for (const channel of this.channels) channel.reset();
  }

  private busMasterAt(offset: number): IdeBusMaster {
    return this.channels[Math.floor(offset / BUS_MASTER_PORTS)].busMaster;
  }
}
