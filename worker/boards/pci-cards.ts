import { DEVICES_PER_BUS, type PciBus } from "../bus/pci/bus.ts";
import type { PciSlot } from "../bus/pci/function.ts";
import type { Resettable } from "../bus/device.ts";
import { UserError } from "../bus/user-error.ts";
import type { DeviceConfig, PciAddressConfig, VmConfig } from "../config/vm-config.ts";
import { StandardVga } from "../devices/display/standard-vga.ts";
import { VirtioBlock } from "../devices/virtio/block.ts";
import { VirtioPci } from "../devices/virtio/pci.ts";
import { virtioBlkBootPath } from "../firmware/boot-order.ts";
import type { BootDevice } from "../firmware/description.ts";
import type { BoardServices } from "./board.ts";

export interface PciCards {
  readonly display: StandardVga | undefined;
  readonly cards: Resettable[];
  readonly bootDevices: BootDevice[];
}

/** Plugs in the display adapter, then the configured devices in their order. */
export async function addPciCards(config: VmConfig, bus: PciBus, services: BoardServices): Promise<PciCards> {
  const reserved = new Set(config.devices.map(({ address }) => address?.slot));
  const place = (name: string, address?: PciAddressConfig): PciSlot =>
    address ? claimSlot(bus, name, address) : freeSlot(bus, name, reserved);
  const display = config.display === "std" ? new StandardVga(place("the display adapter")) : undefined;
  const cards: Resettable[] = display ? [display] : [];
  const bootDevices: BootDevice[] = [];
  for (const device of config.devices) {
    const slot = place(device.type, device.address);
    cards.push(await createCard(device, slot, services));
    if (device.bootIndex === undefined) continue;
    bootDevices.push({ bootIndex: device.bootIndex, path: virtioBlkBootPath(slot.device, slot.function) });
  }
  linkFunctions(bus);
  return { display, cards, bootDevices };
}

async function createCard(device: DeviceConfig, slot: PciSlot, services: BoardServices): Promise<Resettable> {
  const warn = (message: string): void => services.warn(message);
  const disk = await services.files.openDisk(device.image);
  return new VirtioPci(slot, new VirtioBlock(disk, { serial: device.serial, warn }), { warn });
}

function describeAddress(device: number, functionNumber: number): string {
  return `${device.toString(16).padStart(2, "0")}.${functionNumber}`;
}

function claimSlot(bus: PciBus, name: string, address: PciAddressConfig): PciSlot {
  const occupant = bus.find(address.slot, address.function);
  if (occupant) {
    const where = describeAddress(address.slot, address.function);
    throw new UserError(
      `${name} can't have PCI address ${where}, which is taken by ${occupant.identity.name}`,
    );
  }
  return bus.slot(address.slot, address.function);
}

function freeSlot(bus: PciBus, name: string, reserved: ReadonlySet<number | undefined>): PciSlot {
  for (let device = 0; device < DEVICES_PER_BUS; device++) {
    if (!bus.find(device) && !reserved.has(device)) return bus.slot(device);
  }
  throw new UserError(`no PCI slot is left for ${name}`);
}

/** A guest looks for a device's other functions only if function 0 says that there are some. */
function linkFunctions(bus: PciBus): void {
  for (const { slot, identity } of bus.functions) {
    if (slot.function === 0) continue;
    const first = bus.find(slot.device);
    if (!first) {
      const where = describeAddress(slot.device, slot.function);
      throw new UserError(
        `${identity.name} at PCI address ${where} needs a device at function 0 of its slot`,
      );
    }
    first.markMultifunction();
  }
}
