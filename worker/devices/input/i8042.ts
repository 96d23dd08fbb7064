/** The 8042 keyboard controller of the PS/2, with its keyboard and mouse. It is never busy. */

import { byteQueue, Device, declareState, flag, u8 } from "../../bus/device.ts";
import type { InterruptLine } from "../../bus/interrupt-line.ts";
import type { PortDevice } from "../../bus/registers.ts";
import { Keyboard } from "./keyboard.ts";
import { Mouse } from "./mouse.ts";
import { BREAK, translateToSet1 } from "./scancodes.ts";

export interface I8042Wiring {
  /** IRQ 1 and IRQ 12. */
  readonly keyboardInterrupt: InterruptLine;
  readonly mouseInterrupt: InterruptLine;
  /** Port 0x92 drives the same gate. */
  readonly a20Gate: { readonly a20: boolean; setA20(enabled: boolean): void };
  requestReset(): void;
}

const COMMAND = {
  none: 0x00,
  readMode: 0x20,
  writeMode: 0x60,
  disableMouse: 0xa7,
  enableMouse: 0xa8,
  testMouse: 0xa9,
  selfTest: 0xaa,
  testKeyboard: 0xab,
  disableKeyboard: 0xad,
  enableKeyboard: 0xae,
  readInputPort: 0xc0,
  readOutputPort: 0xd0,
  writeOutputPort: 0xd1,
  echoAsKeyboard: 0xd2,
  echoAsMouse: 0xd3,
  sendToMouse: 0xd4,
  disableA20: 0xdd,
  enableA20: 0xdf,
  readTestInputs: 0xe0,
  /** And all above it: pulses the bits of the output port that are clear in the command. */
  firstPulse: 0xf0,
} as const;

const MODE = {
  keyboardInterrupt: 0x01,
  mouseInterrupt: 0x02,
  system: 0x04,
  keyboardDisabled: 0x10,
  mouseDisabled: 0x20,
  translate: 0x40,
} as const;

const STATUS = { outputFull: 0x01, system: 0x04, command: 0x08, unlocked: 0x10, fromMouse: 0x20 } as const;
const OUTPUT_PORT = { notReset: 0x01, a20: 0x02, initial: 0xcf } as const;
const INPUT_PORT_UNLOCKED = 0x80;
const SELF_TEST_PASSED = 0x55;
const NO_FAULT = 0x00;

const STATE = declareState("i8042", 1, {
  mode: u8(MODE.keyboardInterrupt | MODE.mouseInterrupt),
  status: u8(STATUS.command | STATUS.unlocked),
  outputPort: u8(OUTPUT_PORT.initial),
  /** The command whose argument comes next. */
  command: u8(COMMAND.none),
  /** The output buffer. It keeps its value after it is read. */
  output: u8(),
  outputIsReply: flag(),
  /** A device's byte that a reply pushed out of the buffer unread. */
  displaced: byteQueue(1),
  displacedFromMouse: flag(),
});

export class I8042 extends Device<typeof STATE> {
  readonly keyboard = new Keyboard(() => this.refill());
  readonly mouse = new Mouse(() => this.refill());

  /** Port 0x60. */
  readonly dataPort: PortDevice = {
    byteWide: true,
    read: () => this.readData(),
    write: (_offset, byte) => this.writeData(byte),
  };

  /** Port 0x64. */
  readonly commandPort: PortDevice = {
    byteWide: true,
    read: () => this.state.status,
    write: (_offset, byte) => this.writeCommand(byte),
  };

  constructor(private readonly wiring: I8042Wiring) {
    super(STATE);
  }

  /** Resets the keyboard and the mouse too. */
  override reset(): void {
    super.reset();
    this.keyboard.reset();
    this.mouse.reset();
    this.updateInterrupts();
  }

  override restored(): void {
    this.updateInterrupts();
  }

  private readData(): number {
    const { output } = this.state;
    this.state.status &= ~(STATUS.outputFull | STATUS.fromMouse);
    this.updateInterrupts();
    this.refill();
    return output;
  }

  private writeCommand(command: number): void {
    this.state.status |= STATUS.command;
    this.state.command = COMMAND.none;
    this.execute(command);
    this.refill();
  }

  private writeData(byte: number): void {
    const { command } = this.state;
    this.state.status &= ~STATUS.command;
    this.state.command = COMMAND.none;
    this.takeArgument(command, byte);
    this.refill();
  }

  private execute(command: number): void {
    const { state } = this;
    switch (command) {
      case COMMAND.readMode:
        return this.reply(state.mode);
      case COMMAND.disableMouse:
      case COMMAND.enableMouse:
        return this.setModeBit(MODE.mouseDisabled, command === COMMAND.disableMouse);
      case COMMAND.disableKeyboard:
      case COMMAND.enableKeyboard:
        return this.setModeBit(MODE.keyboardDisabled, command === COMMAND.disableKeyboard);
      case COMMAND.selfTest:
        state.status |= STATUS.system;
        return this.reply(SELF_TEST_PASSED);
      case COMMAND.testKeyboard:
      case COMMAND.testMouse:
      case COMMAND.readTestInputs:
        return this.reply(NO_FAULT);
      case COMMAND.readInputPort:
        return this.reply(INPUT_PORT_UNLOCKED);
      case COMMAND.readOutputPort:
        return this.reply(this.readOutputPort());
      case COMMAND.disableA20:
        return this.writeOutputPort(state.outputPort & ~OUTPUT_PORT.a20);
      case COMMAND.enableA20:
        return this.writeOutputPort(state.outputPort | OUTPUT_PORT.a20);
      case COMMAND.writeMode:
      case COMMAND.writeOutputPort:
      case COMMAND.echoAsKeyboard:
      case COMMAND.echoAsMouse:
      case COMMAND.sendToMouse:
        state.command = command;
        return;
      default:
        if (command >= COMMAND.firstPulse && (command & OUTPUT_PORT.notReset) === 0)
          this.wiring.requestReset();
    }
  }

  private takeArgument(command: number, byte: number): void {
    switch (command) {
      case COMMAND.writeMode:
        this.state.mode = byte;
        if (byte & MODE.system) this.state.status |= STATUS.system;
        return this.updateInterrupts();
      case COMMAND.writeOutputPort:
        return this.writeOutputPort(byte);
      case COMMAND.echoAsKeyboard:
      case COMMAND.echoAsMouse:
        return this.reply(byte, command === COMMAND.echoAsMouse);
      // Sending to a device releases its clock line, so that it can answer.
      case COMMAND.sendToMouse:
        this.setModeBit(MODE.mouseDisabled, false);
        return this.mouse.receive(byte);
      default:
        this.setModeBit(MODE.keyboardDisabled, false);
        return this.keyboard.receive(byte);
    }
  }

  private setModeBit(bit: number, set: boolean): void {
    this.state.mode = set ? this.state.mode | bit : this.state.mode & ~bit;
  }

  private readOutputPort(): number {
    return (this.state.outputPort & ~OUTPUT_PORT.a20) | (this.wiring.a20Gate.a20 ? OUTPUT_PORT.a20 : 0);
  }

  private writeOutputPort(value: number): void {
    this.state.outputPort = value | OUTPUT_PORT.notReset;
    this.wiring.a20Gate.setA20((value & OUTPUT_PORT.a20) !== 0);
    if ((value & OUTPUT_PORT.notReset) === 0) this.wiring.requestReset();
  }

  /** A driver takes the next byte for the reply, so a keystroke already in the buffer has to wait. */
  private reply(byte: number, fromMouse = false): void {
    const { state } = this;
    if (state.status & STATUS.outputFull && !state.outputIsReply) {
      state.displaced = [state.output];
      state.displacedFromMouse = (state.status & STATUS.fromMouse) !== 0;
    }
    this.present(byte, fromMouse);
    state.outputIsReply = true;
  }

  private refill(): void {
    for (const fromMouse of [false, true]) {
      const disabled = this.state.mode & (fromMouse ? MODE.mouseDisabled : MODE.keyboardDisabled);
      const byte = disabled || this.state.status & STATUS.outputFull ? undefined : this.takeFrom(fromMouse);
      if (byte !== undefined) this.present(byte, fromMouse);
    }
  }

  private takeFrom(fromMouse: boolean): number | undefined {
    const { displaced, displacedFromMouse, mode } = this.state;
    if (displaced.length > 0 && displacedFromMouse === fromMouse) return displaced.pop();
    if (fromMouse) return this.mouse.take();
    const byte = this.keyboard.take();
    if (byte === undefined || (mode & MODE.translate) === 0) return byte;
    const released = byte === BREAK ? this.keyboard.take() : undefined;
    return translateToSet1(released === undefined ? [byte] : [byte, released]).at(0);
  }

  private present(byte: number, fromMouse: boolean): void {
    const { state } = this;
    state.output = byte;
    state.outputIsReply = false;
    state.status =
      (state.status & ~STATUS.fromMouse) | STATUS.outputFull | (fromMouse ? STATUS.fromMouse : 0);
    this.updateInterrupts();
  }

  private updateInterrupts(): void {
    const { status, mode } = this.state;
    const full = (status & STATUS.outputFull) !== 0;
    const fromMouse = (status & STATUS.fromMouse) !== 0;
    this.wiring.keyboardInterrupt.set(full && !fromMouse && (mode & MODE.keyboardInterrupt) !== 0);
    this.wiring.mouseInterrupt.set(full && fromMouse && (mode & MODE.mouseInterrupt) !== 0);
  }
}
