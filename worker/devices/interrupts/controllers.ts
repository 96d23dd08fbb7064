import type { Clock } from "../../bus/clock.ts";
import type { Device } from "../../bus/device.ts";
import { type InterruptLine, SharedLine, type TickLine } from "../../bus/interrupt-line.ts";
import { PAGE_SIZE } from "../../bus/layout.ts";
import type { MemoryMap } from "../../bus/memory-map.ts";
import type { PortMap } from "../../bus/port-map.ts";
import { ApicBus } from "./apic-bus.ts";
import { ApicWindow } from "./apic-window.ts";
import { IO_APIC_PINS, IoApic } from "./io-apic.ts";
import { LocalApic, type ProcessorPins } from "./local-apic.ts";
import { PicPair } from "./pic.ts";

const IO_APIC_ADDRESS = 0xfec0_0000;
const ISA_IRQS = 16;
const TIMER_IRQ = 0;
/** The I/O APIC has the 8259's output on pin 0, and the timer on pin 2, where the 8259 has its cascade. */
const PIC_PIN = 0;
const TIMER_PIN = 2;

/** A PC's 8259s, I/O APIC and local APICs, at their addresses and wired together. */
export class InterruptControllers {
  readonly bus = new ApicBus((vector) => this.ioApic.endOfInterrupt(vector));
  readonly ioApic: IoApic = new IoApic(this.bus, () => this.resumeTicks());
  readonly pics: PicPair;
  readonly localApics: readonly LocalApic[];
  /** That of the CPU that is running. */
  localApic: LocalApic;
  private readonly window: ApicWindow;
  private readonly lines: SharedLine[];
  private restingTimer: (() => void) | undefined;

  constructor(clock: Clock, map: MemoryMap, ports: PortMap, cores: readonly ProcessorPins[]) {
    this.pics = new PicPair({ set: (level) => this.setPicOutput(level) }, () => this.resumeTicks());
    const acknowledgeExternal = (): number => this.pics.acknowledge();
    this.window = new ApicWindow(map, () => this.localApic);
    const wiring = { clock, bus: this.bus, acknowledgeExternal, moved: () => this.window.refresh() };
    this.localApics = cores.map((processor, id) => new LocalApic(id, { ...wiring, processor }));
    [this.localApic] = this.localApics;
    this.lines = Array.from(
      { length: IO_APIC_PINS },
      (_, pin) => new SharedLine({ set: (level) => this.drive(pin, level) }),
    );
    ports.add("8259 master", 2, this.pics.master).moveTo(0x20);
    ports.add("8259 slave", 2, this.pics.slave).moveTo(0xa0);
    ports.add("ELCR master", 1, this.pics.master.elcr).moveTo(0x4d0);
    ports.add("ELCR slave", 1, this.pics.slave.elcr).moveTo(0x4d1);
    map.addDevice("I/O APIC", PAGE_SIZE, this.ioApic).moveTo(IO_APIC_ADDRESS);
  }

  get devices(): Device[] {
    return [this.pics.slave, this.pics.master, this.ioApic, ...this.localApics];
  }

  selectCore(index: number): void {
    this.localApic = this.localApics[index];
    this.window.refresh();
  }

  /** A new input to an ISA IRQ or, from 16 up, to a pin of the I/O APIC alone. */
  readonly connect = (irq: number): InterruptLine =>
    this.lines[irq === TIMER_IRQ ? TIMER_PIN : irq].addInput();

  /** IRQ 0 for the 8254, which firmware leaves ticking under guests that never listen to it. */
  connectTimer(): TickLine {
    const line = this.connect(TIMER_IRQ);
    return {
      set: (level) => line.set(level),
      whenHeard: (callback) => {
        this.restingTimer = callback;
        this.resumeTicks();
      },
    };
  }

  private drive(pin: number, level: boolean): void {
    if (pin < ISA_IRQS) this.pics.setIrq(pin === TIMER_PIN ? TIMER_IRQ : pin, level);
    this.ioApic.setPin(pin, level);
  }

  private setPicOutput(level: boolean): void {
    this.localApics[0].setLint0(level);
    this.ioApic.setPin(PIC_PIN, level);
  }

  private resumeTicks(): void {
    const callback = this.restingTimer;
    if (!callback || (this.pics.ignores(TIMER_IRQ) && this.ioApic.isMasked(TIMER_PIN))) return;
    this.restingTimer = undefined;
    callback();
  }
}
