/** An absolute pointer, as a virtio input device (Virtio 1.2, section 5.8). Codes are those of evdev. */

import { Device, declareState, flag, quantity, u8, unsigned } from "../../bus/device.ts";
import type { VirtioDevice } from "./device.ts";
import type { Transport } from "./transport.ts";
import type { Virtqueue } from "./virtqueue.ts";

export interface TabletInput {
  /** From 0 to 1, across and down the screen. Without it the pointer stays where it is. */
  readonly position?: { readonly x: number; readonly y: number };
  /** Notches towards the user. */
  readonly wheel: number;
  /** Those now held, as in `MouseEvent.buttons`. */
  readonly buttons: number;
}

export const TABLET_MAXIMUM = 0x7fff;

const CONFIG = { select: 0, subselect: 1, length: 2, data: 8, size: 136 } as const;
const SELECT = { name: 0x01, identifiers: 0x03, eventCodes: 0x11, axis: 0x12 } as const;
const EVENT = { synchronize: 0, key: 1, relative: 2, absolute: 3 } as const;
const AXIS = { x: 0, y: 1, wheel: 8 } as const;
/** Left, right, middle, side and extra: the order of the bits of `buttons`. */
const BUTTON_CODES = [0x110, 0x111, 0x112, 0x113, 0x114];
const EVENT_SIZE = 8;
const MAXIMUM_WHEEL = 127;
const NAME = "Firmament Virtio Tablet";
/** A virtual bus, then the vendor, product and version by which guests know QEMU's tablet. */
const IDENTIFIERS = [0x0006, 0x0627, 0x0003, 0x0002];

const CODES_BY_EVENT = new Map<number, readonly number[]>([
  [EVENT.key, BUTTON_CODES],
  [EVENT.relative, [AXIS.wheel]],
  [EVENT.absolute, [AXIS.x, AXIS.y]],
]);

type InputEvent = [type: number, code: number, value: number];

const STATE = declareState("virtio-tablet", 1, {
  select: u8(),
  subselect: u8(),
  /** Input waits here while the driver has no room for it. */
  pending: flag(),
  x: unsigned(15),
  y: unsigned(15),
  wheel: quantity(),
  buttons: u8(),
  reportedButtons: u8(),
});

function bitmap(bits: readonly number[]): Uint8Array {
  const bytes = new Uint8Array(bits.length === 0 ? 0 : (Math.max(...bits) >> 3) + 1);
  for (const bit of bits) bytes[bit >> 3] |= 1 << (bit & 7);
  return bytes;
}

function describe(select: number, subselect: number): Uint8Array {
  if (select === SELECT.name) return new TextEncoder().encode(NAME);
  if (select === SELECT.identifiers) return new Uint8Array(Uint16Array.from(IDENTIFIERS).buffer);
  if (select === SELECT.eventCodes) return bitmap(CODES_BY_EVENT.get(subselect) ?? []);
  // Minimum, maximum, fuzz, flat and resolution.
  if (select === SELECT.axis && subselect <= AXIS.y)
    return new Uint8Array(Uint32Array.of(0, TABLET_MAXIMUM, 0, 0, 0).buffer);
  return new Uint8Array();
}

function encode([type, code, value]: InputEvent): Uint8Array {
  return new Uint8Array(Int32Array.of(type | (code << 16), value).buffer);
}

function clamp(value: number, minimum: number, maximum: number): number {
  return Math.max(minimum, Math.min(maximum, Math.round(value) || 0));
}

export class VirtioTablet extends Device<typeof STATE> implements VirtioDevice {
  readonly name = "virtio-tablet";
  readonly type = 18;
  readonly pci = { classCode: 0x09_80_00 };
  readonly features = [];
  /** Events, then the driver's status reports. */
  readonly queueCount = 2;
  private transport: Transport | undefined;

  constructor() {
    super(STATE);
  }

  get config(): Uint8Array {
    const { select, subselect } = this.state;
    const data = describe(select, subselect);
    const config = new Uint8Array(CONFIG.size);
    config.set([select, subselect, data.length]);
    config.set(data, CONFIG.data);
    return config;
  }

  /** Whether a driver is listening. */
  get active(): boolean {
    return this.transport?.running ?? false;
  }

  attach(transport: Transport): void {
    this.transport = transport;
  }

  writeConfig(offset: number, byte: number): void {
    if (offset === CONFIG.select) this.state.select = byte;
    if (offset === CONFIG.subselect) this.state.subselect = byte;
  }

  notify(queue: Virtqueue): void {
    if (queue === this.transport?.queues[0]) return this.report();
    // There are no lights for a status report to change.
    for (const chain of queue.popAvailable()) queue.push(chain, 0);
  }

  send({ position, wheel, buttons }: TabletInput): void {
    const { state } = this;
    if (position) {
      state.x = clamp(position.x * TABLET_MAXIMUM, 0, TABLET_MAXIMUM);
      state.y = clamp(position.y * TABLET_MAXIMUM, 0, TABLET_MAXIMUM);
    }
    state.wheel = clamp(state.wheel + wheel, -MAXIMUM_WHEEL, MAXIMUM_WHEEL);
    state.buttons = buttons & 0xff;
    state.pending = true;
    this.report();
  }

  /** A report goes whole or not at all. */
  private report(): void {
    const { state } = this;
    const queue = this.transport?.queues[0];
    if (!queue || !this.active || !state.pending) return;
    const events = this.pendingEvents();
    if (queue.available < events.length) return;
    for (const event of events) {
      const chain = queue.pop();
      if (chain) queue.push(chain, chain.writable.write(0, encode(event)) ? EVENT_SIZE : 0);
    }
    Object.assign(state, { pending: false, wheel: 0, reportedButtons: state.buttons });
  }

  private pendingEvents(): InputEvent[] {
    const { x, y, wheel, buttons, reportedButtons } = this.state;
    const events: InputEvent[] = [
      [EVENT.absolute, AXIS.x, x],
      [EVENT.absolute, AXIS.y, y],
    ];
    for (const [bit, code] of BUTTON_CODES.entries()) {
      if (((buttons ^ reportedButtons) >> bit) & 1) events.push([EVENT.key, code, (buttons >> bit) & 1]);
    }
    if (wheel !== 0) events.push([EVENT.relative, AXIS.wheel, -wheel]);
    return [...events, [EVENT.synchronize, 0, 0]];
  }
}
