/** A PS/2 keyboard with all three scancode sets. Keys repeat only as the host repeats them. */

import { z } from "zod";
import { byteQueue, Device, declareState, flag, u8 } from "../../bus/device.ts";
import type { Key } from "./keys.ts";
import {
  ACKNOWLEDGE,
  enqueue,
  PS2_COMMAND,
  type Ps2Device,
  QUEUE_CAPACITY,
  REPLY_CAPACITY,
  RESEND,
  SELF_TEST_PASSED,
} from "./ps2.ts";
import { type Modifiers, scancodes } from "./scancodes.ts";

const COMMAND = { ...PS2_COMMAND, setLeds: 0xed, echo: 0xee, scancodeSet: 0xf0 } as const;
/** Set 3's choices of which keys repeat and break: for all keys, then for one. They have no effect. */
const ALL_KEYS_COMMANDS = [0xf7, 0xf8, 0xf9, 0xfa];
const WITH_ARGUMENT = [COMMAND.setLeds, COMMAND.scancodeSet, COMMAND.setRate, 0xfb, 0xfc, 0xfd];
const MF2_IDENTITY = [0xab, 0x83];
const CAPS_LOCK_LED = 0x04;
const NO_COMMAND = 0;
const MODIFIER_KEYS = ["shift", "shift_r", "ctrl", "ctrl_r", "alt", "alt_r"];

const STATE = declareState("ps2-keyboard", 1, {
  scanning: flag(true),
  scancodeSet: z.literal([1, 2, 3]).default(2),
  leds: u8(),
  /** The command whose argument comes next. */
  command: u8(NO_COMMAND),
  /** One bit for each of `MODIFIER_KEYS` that is down. */
  modifiers: u8(),
  lastSent: u8(),
  replies: byteQueue(REPLY_CAPACITY),
  scancodes: byteQueue(QUEUE_CAPACITY),
});

export interface KeyboardStatus {
  /** Whether the guest has yet to read some keys, or has stopped the keyboard from taking them. */
  readonly isUnread: boolean;
  readonly capsLock: boolean;
}

export class Keyboard extends Device<typeof STATE> implements Ps2Device {
  constructor(private readonly onOutput: () => void) {
    super(STATE);
  }

  get status(): KeyboardStatus {
    const { scancodes: unread, scanning, leds } = this.state;
    return { isUnread: unread.length > 0 || !scanning, capsLock: (leds & CAPS_LOCK_LED) !== 0 };
  }

  sendKey(key: Key, down: boolean): void {
    const { state } = this;
    const modifier = MODIFIER_KEYS.indexOf(key.qcode);
    if (modifier >= 0) state.modifiers = (state.modifiers & ~(1 << modifier)) | (Number(down) << modifier);
    if (!state.scanning) return;
    enqueue(state.scancodes, scancodes(key, down, state.scancodeSet, this.modifiers), QUEUE_CAPACITY);
    this.onOutput();
  }

  take(): number | undefined {
    const byte = this.state.replies.shift() ?? this.state.scancodes.shift();
    this.state.lastSent = byte ?? this.state.lastSent;
    return byte;
  }

  receive(byte: number): void {
    const { command } = this.state;
    this.state.command = NO_COMMAND;
    // A command cancels one that is waiting for its argument.
    const isArgument = command !== NO_COMMAND && byte < COMMAND.setLeds;
    this.state.replies = isArgument ? this.takeArgument(command, byte) : this.execute(byte);
  }

  private get modifiers(): Modifiers {
    const held = this.state.modifiers;
    return { shift: (held & 0b11) !== 0, control: (held & 0b1100) !== 0, alt: (held & 0b11_0000) !== 0 };
  }

  /** Returns the reply. */
  private execute(command: number): number[] {
    const { state } = this;
    if (WITH_ARGUMENT.includes(command)) {
      state.command = command;
      return [ACKNOWLEDGE];
    }
    switch (command) {
      case COMMAND.echo:
        return [COMMAND.echo];
      case COMMAND.identify:
        return [ACKNOWLEDGE, ...MF2_IDENTITY];
      case COMMAND.enable:
      case COMMAND.disable:
      case COMMAND.setDefaults:
        state.scanning = command !== COMMAND.disable;
        state.scancodes = [];
        return [ACKNOWLEDGE];
      case COMMAND.resend:
        return [state.lastSent];
      case COMMAND.reset:
        this.reset();
        return [ACKNOWLEDGE, SELF_TEST_PASSED];
      default:
        return [ALL_KEYS_COMMANDS.includes(command) ? ACKNOWLEDGE : RESEND];
    }
  }

  private takeArgument(command: number, argument: number): number[] {
    if (command === COMMAND.scancodeSet) return this.selectScancodeSet(argument);
    if (command === COMMAND.setLeds) this.state.leds = argument;
    return [ACKNOWLEDGE];
  }

  private selectScancodeSet(set: number): number[] {
    if (set === 0) return [ACKNOWLEDGE, this.state.scancodeSet];
    if (set !== 1 && set !== 2 && set !== 3) return [RESEND];
    this.state.scancodeSet = set;
    this.state.scancodes = [];
    return [ACKNOWLEDGE];
  }
}
