import { DEVICES_PER_BUS, type PciBus } from "../bus/pci/bus.ts";
import type { PciSlot } from "../bus/pci/function.ts";
import { type Clock, MILLISECOND } from "../bus/clock.ts";
import type { Resettable } from "../bus/device.ts";
import { UserError } from "../bus/user-error.ts";
import { AHCI_CARD_LAYOUT, drivesOn } from "../config/ata-ports.ts";
import {
  type AtaDriveConfig,
  type DeviceConfig,
  type FloppyConfig,
  isAtaDrive,
  type NetworkCardConfig,
  type PciAddressConfig,
  type VmConfig,
} from "../config/vm-config.ts";
import type { DisplayAdapter } from "../devices/display/adapter.ts";
import { VirtioBlock } from "../devices/virtio/block.ts";
import { VirtioEntropy } from "../devices/virtio/entropy.ts";
import { VirtioFilesystem } from "../devices/virtio/filesystem.ts";
import { VirtioPci } from "../devices/virtio/pci.ts";
import { VirtioTablet } from "../devices/virtio/tablet.ts";
import type { Folder } from "../files/folder.ts";
import { networkBootPath, virtioBlkBootPath } from "../firmware/boot-order.ts";
import type { BootDevice } from "../firmware/description.ts";
import type { BoardServices } from "./board.ts";
import type { AtaStorage } from "./chipset.ts";
import { addDisplay, type DisplayWiring } from "./displays.ts";
import { CARD_ROMS, createNetworkCard } from "./network-cards.ts";
import { randomSourceOf } from "./random.ts";
import { addSata } from "./sata.ts";
import { transitionalOptions } from "./virtio-options.ts";

type CardConfig = Exclude<DeviceConfig, AtaDriveConfig | FloppyConfig>;

export interface PciCards {
  readonly display: DisplayAdapter | undefined;
  readonly tablet: VirtioTablet | undefined;
  readonly ahci: AtaStorage | undefined;
  readonly cards: Resettable[];
  readonly bootDevices: BootDevice[];
}

/** Plugs in the display adapter, the AHCI card, then the configured devices in their order. */
export async function addPciCards(
  config: VmConfig,
  bus: PciBus,
  services: BoardServices,
  { map, fwCfg, roms }: Pick<DisplayWiring, "map" | "fwCfg" | "roms">,
): Promise<PciCards> {
  const devices = config.devices.filter(
    (device): device is CardConfig => !isAtaDrive(device) && device.type !== "floppy",
  );
  const reserved = new Set(
    [...devices, { address: config.ahciCard?.address }].map(({ address }) => address?.slot),
  );
  const place = (name: string, address?: PciAddressConfig): PciSlot =>
    address ? claimSlot(bus, name, address) : freeSlot(bus, name, reserved);
  const display = await addDisplay(config, {
    map,
    fwCfg,
    roms,
    clock: services.clock,
    claimSlot: () => place("the display adapter", config.displayAddress),
    warn: (message) => services.warn(message),
  });
  const ahci = await addAhciCard(config, place, services);
  const cards: Resettable[] = display ? [display] : [];
  const bootDevices: BootDevice[] = [];
  let tablet: VirtioTablet | undefined;
  for (const device of devices) {
    const slot = place(device.type, device.address);
    const isNetwork = device.type === "network-card";
    const card = isNetwork
      ? createNetworkCard(device, config, slot, services)
      : await createCard(device, config, slot, services);
    cards.push(card);
    await roms.attach(card.pci, device.rom, isNetwork ? CARD_ROMS[device.model] : undefined);
    if (card instanceof VirtioPci && card.transport.device instanceof VirtioTablet) {
      tablet ??= card.transport.device;
    }
    if (!("bootIndex" in device) || device.bootIndex === undefined) continue;
    const pathOf = isNetwork ? networkBootPath : virtioBlkBootPath;
    bootDevices.push({ bootIndex: device.bootIndex, path: pathOf(slot.device, slot.function) });
  }
  linkFunctions(bus);
  return { display, tablet, ahci, cards, bootDevices };
}

async function addAhciCard(
  config: VmConfig,
  place: (name: string, address?: PciAddressConfig) => PciSlot,
  services: BoardServices,
): Promise<AtaStorage | undefined> {
  const { ahciCard, devices } = config;
  if (ahciCard)
    return await addSata(config, place("the AHCI card", ahciCard.address), services, AHCI_CARD_LAYOUT);
  if (drivesOn(devices, AHCI_CARD_LAYOUT).length > 0)
    throw new UserError("a drive is on the AHCI card, but there is no ahciCard");
  return undefined;
}

/** A machine with a calendar of its own dates its changes by it, so that its runs repeat. */
function dateByMachine(folder: Folder, { rtc }: VmConfig, clock: Clock): void {
  if (rtc.clock !== "vm" || rtc.base === "utc" || rtc.base === "localtime") return;
  const powerOn = Date.parse(rtc.base);
  folder.useClock?.(() => powerOn + Math.floor(clock.now() / MILLISECOND));
}

async function createCard(
  device: Exclude<CardConfig, NetworkCardConfig>,
  config: VmConfig,
  slot: PciSlot,
  services: BoardServices,
): Promise<VirtioPci> {
  const warn = (message: string): void => services.warn(message);
  const options = { warn, iommuPlatform: device.iommuPlatform };
  if (device.type === "virtio-tablet") return new VirtioPci(slot, new VirtioTablet(), options);
  if (device.type === "virtio-rng") {
    const entropy = new VirtioEntropy(randomSourceOf(config, services.clock));
    return new VirtioPci(slot, entropy, transitionalOptions(device, warn));
  }
  if (device.type === "virtio-fs") {
    const folder = await services.files.openFolder(device.folder);
    dateByMachine(folder, config, services.clock);
    const track = (work: Promise<void>): void => void services.files.watch(work);
    return new VirtioPci(slot, new VirtioFilesystem(folder, { ...device, track }), options);
  }
  const disk = await services.files.openDisk(device.image);
  return new VirtioPci(slot, new VirtioBlock(disk, { ...device, warn }), transitionalOptions(device, warn));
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
