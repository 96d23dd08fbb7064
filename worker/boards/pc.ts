import { DISCARD } from "../bus/byte-sink.ts";
import type { Resettable } from "../bus/device.ts";
import { KIB } from "../bus/layout.ts";
import { MemoryMap } from "../bus/memory-map.ts";
import type { PciBus } from "../bus/pci/bus.ts";
import { PortMap } from "../bus/port-map.ts";
import type { LocalApicLink, Processor, ProcessorCore } from "../bus/processor.ts";
import { allOnes, type MmioDevice } from "../bus/registers.ts";
import type { VmConfig } from "../config/vm-config.ts";
import { CPU_HOTPLUG_SIZE, CpuHotplug } from "../devices/chipset/cpu-hotplug.ts";
import { PciConfigPorts } from "../devices/chipset/pci-config-access.ts";
import { SystemControl } from "../devices/chipset/system-control.ts";
import { DebugConsole } from "../devices/debug-console.ts";
import { DebugExit } from "../devices/debug-exit.ts";
import { FW_CFG_PORTS, FwCfg } from "../devices/fw-cfg.ts";
import { I8042 } from "../devices/input/i8042.ts";
import { InterruptControllers } from "../devices/interrupts/controllers.ts";
import type { ProcessorPins } from "../devices/interrupts/local-apic.ts";
import { IsaDma } from "../devices/isa-dma.ts";
import { Uart, UART_PORT_COUNT } from "../devices/serial/uart.ts";
import type { BoardServices, ResetCause } from "./board.ts";
import { describeBootOrderInCmos } from "./boot-order.ts";
import { allocateMemory, describeRamInCmos, mapRam, type RamSplit } from "./ram.ts";
import { randomSourceOf } from "./random.ts";
import { PcTimers } from "./timers.ts";

export const SERIAL_PORTS = [
  { port: 0x3f8, irq: 4 },
  { port: 0x2f8, irq: 3 },
  { port: 0x3e8, irq: 4 },
  { port: 0x2e8, irq: 3 },
] as const;

const IRQ = { keyboard: 1, mouse: 12, floatingPoint: 13 } as const;
const CMOS = { equipment: 0x14, extraCpus: 0x5f } as const;
const EQUIPMENT_FPU_AND_MOUSE = 0x06;
/** Port 0xCF9 lies inside the PCI configuration ports. */
const ABOVE_PCI_CONFIG = 1;

const TPM = { address: 0xfed4_0000, size: 20 * KIB } as const;
/** Where the TPM reads zero, as unassigned memory does, OVMF polls it for over a second. */
const ABSENT_TPM: MmioDevice = { read: (_offset, size) => allOnes(size), write(): void {} };

/** What every PC has, whatever its chipset: processor, RAM, interrupt controllers, timers and ISA devices. */
export class Pc {
  readonly map: MemoryMap;
  readonly ports = new PortMap();
  readonly interrupts: InterruptControllers;
  readonly timers: PcTimers;
  readonly fwCfg: FwCfg;
  readonly i8042: I8042;
  readonly isaDma: IsaDma;
  readonly uarts: Uart[];
  readonly processor: Processor;
  /** For the devices that tell the end of sleep from other resets. */
  waking = false;
  /** In the order in which they are reset. */
  private readonly devices: Resettable[] = [];

  constructor(
    private readonly config: VmConfig,
    private readonly services: BoardServices,
    readonly ram: RamSplit,
  ) {
    const { clock } = services;
    const { ports } = this;
    const map = new MemoryMap(allocateMemory(ram));
    this.map = map;
    mapRam(map, ram);
    map.addDevice("absent TPM", TPM.size, ABSENT_TPM).moveTo(TPM.address);
    const cores = Array.from({ length: config.cpu.count }, (_, index) => this.processorPins(index));
    this.interrupts = new InterruptControllers(clock, map, ports, cores);
    this.timers = new PcTimers({ clock, map, ports, interrupts: this.interrupts }, config, services.wallTime);
    this.add(...this.timers.devices);
    fillCmos(this.timers.rtc.cmos, config, ram);
    this.fwCfg = new FwCfg(map.dma);
    this.add(this.fwCfg);
    ports.add("fw_cfg", FW_CFG_PORTS.size, this.fwCfg).moveTo(FW_CFG_PORTS.start);
    this.isaDma = new IsaDma(ports, map.dma);
    this.add(this.isaDma);
    this.i8042 = this.addKeyboardController();
    this.uarts = this.addSerialPorts(config.serialPorts);
    if (config.debugConsole) {
      ports.add("debug console", 1, new DebugConsole(services.debugConsole)).moveTo(config.debugConsole.port);
    }
    if (config.debugExit) {
      const exit = new DebugExit((status) => services.requestPowerOff(status));
      ports.add("debug exit", config.debugExit.size, exit).moveTo(config.debugExit.port);
    }
    this.processor = this.addProcessor(config, this.addSystemControl());
  }

  add(...devices: Resettable[]): void {
    this.devices.push(...devices);
  }

  addPciBus(bus: PciBus): void {
    const configPorts = new PciConfigPorts(bus);
    this.ports.add("PCI configuration", 8, configPorts).moveTo(0xcf8);
    this.add(bus, configPorts);
  }

  addCpuHotplug(port: number): void {
    const cpuHotplug = new CpuHotplug(this.config.cpu.count);
    this.ports.add("CPU hotplug", CPU_HOTPLUG_SIZE, cpuHotplug).moveTo(port);
    this.add(cpuHotplug);
  }

  /** The interrupt controllers go last, so that they forget any edge that another's reset made. */
  get parts(): Resettable[] {
    return [...this.devices, ...this.interrupts.devices];
  }

  /** `-boot once` holds from power-on until the next reset. */
  chooseBootOrder(cause: ResetCause): void {
    const { once, order } = this.config.boot ?? {};
    if (once) describeBootOrderInCmos(this.timers.rtc.cmos, cause === "power-on" ? once : order);
  }

  /** A reset, during which `waking` is set. */
  resetForWaking(): void {
    this.waking = true;
    this.reset();
    this.waking = false;
  }

  reset(): void {
    this.processor.reset();
    for (const part of this.parts) part.reset();
  }

  /** The chipset's SMI#, which does not go through the local APICs. */
  raiseSmi(targets: "running" | "all"): void {
    const { cores, activeCore } = this.processor;
    this.services.wake();
    for (const core of targets === "all" ? cores : [cores[activeCore]]) core.raiseSmi();
  }

  private addProcessor(config: VmConfig, control: SystemControl): Processor {
    const { map, ports, services, interrupts } = this;
    const processor = services.createProcessor(map, {
      physical: map,
      ports,
      get apic(): LocalApicLink {
        return interrupts.localApic;
      },
      coreSelected: (index) => interrupts.selectCore(index),
      showSmram: (inSmm) => map.showSmram(inSmm),
      nanoseconds: () => services.clock.now(),
      random: randomSourceOf(config, services.clock),
      floatingPointError: () => control.floatingPointError(),
    });
    map.observer = processor;
    return processor;
  }

  private processorPins(index: number): ProcessorPins {
    const woken = (): ProcessorCore => {
      this.services.wake();
      return this.processor.cores[index];
    };
    return {
      setInterruptRequest: (level) =>
        (level ? woken() : this.processor.cores[index]).setInterruptRequest(level),
      raiseNmi: () => woken().raiseNmi(),
      raiseSmi: () => woken().raiseSmi(),
      raiseInit: () => woken().raiseInit(),
      raiseStartup: (vector) => woken().raiseStartup(vector),
    };
  }

  private addSystemControl(): SystemControl {
    const irq13 = this.interrupts.connect(IRQ.floatingPoint);
    const control = new SystemControl(this.map, irq13, () => this.services.requestReset());
    this.ports.add("fast A20 and reset", 1, control.fastA20AndReset).moveTo(0x92);
    this.ports.add("coprocessor error", 1, control.coprocessorError).moveTo(0xf0);
    this.ports.add("reset control", 1, control.resetControl, ABOVE_PCI_CONFIG).moveTo(0xcf9);
    this.add(control);
    return control;
  }

  private addKeyboardController(): I8042 {
    const i8042 = new I8042({
      keyboardInterrupt: this.interrupts.connect(IRQ.keyboard),
      mouseInterrupt: this.interrupts.connect(IRQ.mouse),
      a20Gate: this.map,
      requestReset: () => this.services.requestReset(),
    });
    this.ports.add("8042 data", 1, i8042.dataPort).moveTo(0x60);
    this.ports.add("8042 command", 1, i8042.commandPort).moveTo(0x64);
    this.add(i8042);
    return i8042;
  }

  private addSerialPorts(count: number): Uart[] {
    const { clock, serial } = this.services;
    return SERIAL_PORTS.slice(0, count).map(({ port, irq }, index) => {
      const uart = new Uart(clock, this.interrupts.connect(irq), serial[index] ?? DISCARD);
      this.ports.add(`COM${index + 1}`, UART_PORT_COUNT, uart).moveTo(port);
      this.add(uart);
      return uart;
    });
  }
}

function fillCmos(cmos: Uint8Array, config: VmConfig, ram: RamSplit): void {
  describeRamInCmos(cmos, ram);
  cmos[CMOS.equipment] = EQUIPMENT_FPU_AND_MOUSE;
  describeBootOrderInCmos(cmos, config.boot?.order);
  cmos[CMOS.extraCpus] = config.cpu.count - 1;
}
