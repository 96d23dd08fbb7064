/** The ICH9's SATA controller, always in AHCI mode (AHCI 1.3.1, section 3.1). */

import { Device, declareState, flag } from "../../bus/device.ts";
import { CONFIG } from "../../bus/pci/config-space.ts";
import { PciFunction, type PciSlot } from "../../bus/pci/function.ts";
import { Msi } from "../../bus/pci/msi.ts";
import { type AccessSize, allOnes, extractLanes, type MmioDevice, mergeLanes } from "../../bus/registers.ts";
import { AhciPort, COMMAND_SLOTS } from "./ahci-port.ts";
import type { AtaDrive } from "./ata.ts";

const IDENTITY = {
  name: "ich9-ahci",
  vendorId: 0x8086,
  deviceId: 0x2922,
  classCode: 0x01_06_01,
  revision: 2,
  interruptPin: 1,
} as const;
const ABAR = { index: 5, size: 0x1000 } as const;
const ADDRESS_MAP = { register: 0x90, ahciMode: 0x40 } as const;

const REGISTER = { CAP: 0x00, GHC: 0x04, IS: 0x08, PI: 0x0c, VS: 0x10 } as const;
const PORTS = { start: 0x100, size: 0x80 } as const;
const CAP = {
  slotsShift: 8,
  SAM: 1 << 18,
  gen1: 1 << 20,
  SCLO: 1 << 24,
  SNCQ: 1 << 30,
  S64A: 1 << 31,
} as const;
const GHC = { HR: 0x1, IE: 0x2, AE: 1 << 31 } as const;
const VERSION = 0x0001_0000;

const STATE = declareState("ahci", 1, { interruptsEnabled: flag() });

export class Ahci extends Device<typeof STATE> implements MmioDevice {
  readonly pci: PciFunction;
  private readonly msi: Msi;
  private readonly ports: readonly AhciPort[];

  /** There is a port for each entry of `drives`. */
  constructor(slot: PciSlot, drives: readonly (AtaDrive | undefined)[]) {
    super(STATE);
    const pci = new PciFunction(slot, IDENTITY);
    this.pci = pci;
    this.msi = new Msi(pci);
    this.ports = drives.map((drive) => new AhciPort(pci, drive, () => this.signal()));
    pci.addMmioBar(ABAR.index, ABAR.size, this);
    pci.defineRegister(ADDRESS_MAP.register, 1, ADDRESS_MAP.ahciMode);
    // Commands wait for bus mastering.
    pci.watch(CONFIG.command, 2, () => {
      for (const port of this.ports) port.startCommands();
    });
  }

  override reset(): void {
    super.reset();
    for (const port of this.ports) port.reset();
    this.signal();
  }

  read(offset: number, size: AccessSize): number {
    const register = offset & ~3;
    const value =
      register < PORTS.start ? this.readGlobal(register) : this.portAt(register)?.read(register % PORTS.size);
    return extractLanes(value ?? 0, offset, size);
  }

  write(offset: number, value: number, size: AccessSize): void {
    const register = offset & ~3;
    const bits = mergeLanes(0, offset, value, size);
    if (register >= PORTS.start) {
      this.portAt(register)?.write(register % PORTS.size, bits, mergeLanes(0, offset, allOnes(size), size));
    } else if (offset === REGISTER.GHC) {
      this.writeControl(bits);
    } else if (register === REGISTER.IS) {
      // A bit is set again at once for a port that still has a cause.
      this.signal();
    }
  }

  private get pendingPorts(): number {
    return this.ports.reduce((mask, port, index) => mask | (Number(port.interruptPending) << index), 0);
  }

  private portAt(register: number): AhciPort | undefined {
    return this.ports.at(Math.floor((register - PORTS.start) / PORTS.size));
  }

  private readGlobal(register: number): number {
    switch (register) {
      case REGISTER.CAP: {
        const sizes = (this.ports.length - 1) | ((COMMAND_SLOTS - 1) << CAP.slotsShift);
        return sizes | CAP.SAM | CAP.gen1 | CAP.SCLO | CAP.SNCQ | CAP.S64A;
      }
      case REGISTER.GHC:
        return GHC.AE | (this.state.interruptsEnabled ? GHC.IE : 0);
      case REGISTER.IS:
        return this.pendingPorts;
      case REGISTER.PI:
        return (1 << this.ports.length) - 1;
      case REGISTER.VS:
        return VERSION;
      default:
        return 0;
    }
  }

  private writeControl(value: number): void {
    this.state.interruptsEnabled = (value & (GHC.IE | GHC.HR)) === GHC.IE;
    if (value & GHC.HR) for (const port of this.ports) port.resetByController();
    this.signal();
  }

  private signal(): void {
    const pending = this.state.interruptsEnabled && this.pendingPorts !== 0;
    this.pci.interrupt.set(pending && !this.msi.enabled);
    if (pending) this.msi.notify();
  }
}
