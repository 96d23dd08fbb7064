/** A PS/2 mouse that a driver can switch to the IntelliMouse protocols, for a wheel and five buttons. */

import { byteQueue, Device, declareState, flag, list, quantity, u8 } from "../../bus/device.ts";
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

/** Movement since the last report. `deltaY` and `wheel` grow downwards, as on a web page. */
export interface MouseInput {
  readonly deltaX: number;
  readonly deltaY: number;
  readonly wheel: number;
  /** Those now held, as in `MouseEvent.buttons`: 1 left, 2 right, 4 middle, 8 back, 16 forward. */
  readonly buttons: number;
}

const COMMAND = {
  ...PS2_COMMAND,
  scaleOneToOne: 0xe6,
  scaleTwoToOne: 0xe7,
  setResolution: 0xe8,
  status: 0xe9,
  streamMode: 0xea,
  readData: 0xeb,
  leaveWrapMode: 0xec,
  wrapMode: 0xee,
  remoteMode: 0xf0,
} as const;

const IDENTITY = { plain: 0, wheel: 3, fiveButtons: 4 } as const;
/** The sample rates that, set in a row, switch the protocol. */
const KNOCKS = new Map<string, number>([
  ["200,100,80", IDENTITY.wheel],
  ["200,200,80", IDENTITY.fiveButtons],
]);

const BUTTON = { left: 1, right: 2, middle: 4, main: 0x07, side: 0x18 } as const;
const PACKET = { alwaysSet: 0x08, negativeX: 0x10, negativeY: 0x20 } as const;
const STATUS = { scaled: 0x10, reporting: 0x20, remote: 0x40 } as const;
const DEFAULTS = { rate: 100, resolution: 2, scaled: false, reporting: false, remote: false } as const;
const MAXIMUM_STEP = 127;
const MAXIMUM_WHEEL_STEP = 7;
/** Farther than any screen is wide. */
const MAXIMUM_PENDING = 1 << 14;
const NO_COMMAND = 0;

const STATE = declareState("ps2-mouse", 1, {
  identity: u8(IDENTITY.plain),
  rate: u8(DEFAULTS.rate),
  recentRates: list(3, u8()),
  resolution: u8(DEFAULTS.resolution),
  scaled: flag(),
  reporting: flag(),
  remote: flag(),
  wrapping: flag(),
  /** The command whose argument comes next. */
  command: u8(NO_COMMAND),
  buttons: u8(),
  /** Movement not yet reported, in the directions of the protocol. */
  x: quantity(),
  y: quantity(),
  wheel: quantity(),
  replies: byteQueue(REPLY_CAPACITY),
  packets: byteQueue(QUEUE_CAPACITY),
});

function clamp(value: number, limit: number): number {
  return Math.max(-limit, Math.min(limit, value || 0));
}

export class Mouse extends Device<typeof STATE> implements Ps2Device {
  constructor(private readonly onOutput: () => void) {
    super(STATE);
  }

  sendInput({ deltaX, deltaY, wheel, buttons }: MouseInput): void {
    const { state } = this;
    const held = buttons & (BUTTON.main | BUTTON.side);
    if (state.reporting || state.remote) {
      state.x = clamp(state.x + deltaX, MAXIMUM_PENDING);
      state.y = clamp(state.y - deltaY, MAXIMUM_PENDING);
      if (state.identity !== IDENTITY.plain) state.wheel = clamp(state.wheel + wheel, MAXIMUM_PENDING);
    }
    // Movement merges while the guest is busy, but a click must land where it was made.
    const clicked = this.streaming && held !== state.buttons;
    if (clicked) this.queueMovement();
    state.buttons = held;
    if (clicked) this.queuePacket();
    this.onOutput();
  }

  take(): number | undefined {
    const { replies, packets } = this.state;
    if (replies.length > 0) return replies.shift();
    if (packets.length === 0 && this.streaming && this.moved) this.queuePacket();
    return packets.shift();
  }

  receive(byte: number): void {
    const { state } = this;
    const { command } = state;
    Object.assign(state, { command: NO_COMMAND, packets: [] });
    if (state.wrapping && byte !== COMMAND.leaveWrapMode && byte !== COMMAND.reset) {
      state.replies = [byte];
    } else if (command === NO_COMMAND) {
      const answer = this.execute(byte);
      state.replies = answer ? [ACKNOWLEDGE, ...answer] : [RESEND];
    } else {
      this.takeArgument(command, byte);
      state.replies = [ACKNOWLEDGE];
    }
    Object.assign(state, { x: 0, y: 0, wheel: 0 });
  }

  private get streaming(): boolean {
    return this.state.reporting && !this.state.remote && !this.state.wrapping;
  }

  private get moved(): boolean {
    const { x, y, wheel } = this.state;
    return Math.abs(x) >= 1 || Math.abs(y) >= 1 || Math.abs(wheel) >= 1;
  }

  /** Returns what follows the acknowledgement, or `undefined` for an unknown command. */
  private execute(command: number): number[] | undefined {
    const { state } = this;
    switch (command) {
      case COMMAND.scaleOneToOne:
      case COMMAND.scaleTwoToOne:
        state.scaled = command === COMMAND.scaleTwoToOne;
        return [];
      case COMMAND.streamMode:
      case COMMAND.remoteMode:
        state.remote = command === COMMAND.remoteMode;
        return [];
      case COMMAND.wrapMode:
      case COMMAND.leaveWrapMode:
        state.wrapping = command === COMMAND.wrapMode;
        return [];
      case COMMAND.enable:
      case COMMAND.disable:
        state.reporting = command === COMMAND.enable;
        return [];
      case COMMAND.setResolution:
      case COMMAND.setRate:
        state.command = command;
        return [];
      case COMMAND.setDefaults:
        Object.assign(state, DEFAULTS);
        return [];
      case COMMAND.status:
        return [this.statusByte(), state.resolution, state.rate];
      case COMMAND.readData:
        return this.takePacket();
      case COMMAND.identify:
        return [state.identity];
      case COMMAND.reset:
        this.reset();
        return [SELF_TEST_PASSED, state.identity];
      default:
        return undefined;
    }
  }

  private takeArgument(command: number, argument: number): void {
    const { state } = this;
    if (command === COMMAND.setResolution) {
      state.resolution = argument;
      return;
    }
    state.rate = argument;
    state.recentRates = [...state.recentRates.slice(1), argument];
    state.identity = KNOCKS.get(state.recentRates.join()) ?? state.identity;
  }

  private statusByte(): number {
    const { buttons, scaled, reporting, remote } = this.state;
    // Unlike in a packet, the order from the top is left, middle, right.
    const held = ((buttons & BUTTON.left) << 2) | ((buttons & (BUTTON.middle | BUTTON.right)) >> 1);
    return (
      held | (scaled ? STATUS.scaled : 0) | (reporting ? STATUS.reporting : 0) | (remote ? STATUS.remote : 0)
    );
  }

  private queueMovement(): void {
    while (this.moved) this.queuePacket();
  }

  private queuePacket(): void {
    enqueue(this.state.packets, this.takePacket(), QUEUE_CAPACITY);
  }

  private takePacket(): number[] {
    const { buttons, identity } = this.state;
    const x = this.takeStep("x", MAXIMUM_STEP);
    const y = this.takeStep("y", MAXIMUM_STEP);
    const wheel = this.takeStep("wheel", MAXIMUM_WHEEL_STEP);
    const signs = (x < 0 ? PACKET.negativeX : 0) | (y < 0 ? PACKET.negativeY : 0);
    const packet = [PACKET.alwaysSet | signs | (buttons & BUTTON.main), x & 0xff, y & 0xff];
    if (identity === IDENTITY.wheel) packet.push(wheel & 0xff);
    if (identity === IDENTITY.fiveButtons) packet.push((wheel & 0x0f) | ((buttons & BUTTON.side) << 1));
    return packet;
  }

  private takeStep(axis: "x" | "y" | "wheel", limit: number): number {
    const step = Math.trunc(clamp(this.state[axis], limit));
    this.state[axis] -= step;
    return step;
  }
}
