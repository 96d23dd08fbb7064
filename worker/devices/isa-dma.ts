/** The PC's pair of 8237 DMA controllers, with their page registers. Memory-to-memory transfers are not modelled. */

import { bytes, Device, declareState, flag, group, list, type Resettable, u8, u16 } from "../bus/device.ts";
import type { DmaSpace } from "../bus/dma.ts";
import type { PortMap } from "../bus/port-map.ts";
import { extractLanes, mergeLanes, type PortDevice } from "../bus/registers.ts";

export interface DmaProgress {
  readonly moved: number;
  /** The channel's count ran out. */
  readonly terminal: boolean;
}

/** A device's side of a channel. */
export interface IsaDmaChannel {
  /** Moves `data` in the direction that the guest has programmed, up to the terminal count. A masked channel moves none. */
  transfer(data: Uint8Array): DmaProgress;
  /** Calls back whenever the channel may have become ready. */
  watch(callback: () => void): void;
}

const CHANNELS = 4;
const ALL_CHANNELS = 0x0f;
const REGISTER_COUNT = 16;
const REGISTER = {
  command: 8,
  request: 9,
  singleMask: 10,
  mode: 11,
  clearFlipFlop: 12,
  masterClear: 13,
  clearMask: 14,
  allMask: 15,
} as const;
const COMMAND_DISABLE = 0x04;
/** In the request, mask and mode registers. */
const SELECT = { channel: 0x03, set: 0x04 } as const;
const MODE = {
  toMemory: 0x04,
  fromMemory: 0x08,
  direction: 0x0c,
  autoInitialise: 0x10,
  decrement: 0x20,
} as const;
const ADDRESS_SPAN = 0x1_0000;
/** The second controller moves words, and is wired one address line up. */
const CONTROLLERS = [
  { port: 0x00, pages: 0x80, width: 1 },
  { port: 0xc0, pages: 0x88, width: 2 },
] as const;
const PAGE_REGISTERS = 8;
const PAGE_OF_CHANNEL = [7, 3, 1, 2];

const STATE = declareState("dma-controller", 1, {
  channels: list(
    CHANNELS,
    group({ baseAddress: u16(), baseCount: u16(), address: u16(), count: u16(), mode: u8() }),
  ),
  pages: bytes(PAGE_REGISTERS),
  command: u8(),
  /** A bit for each channel. */
  mask: u8(ALL_CHANNELS),
  requests: u8(),
  terminalCounts: u8(),
  highByteNext: flag(),
});

function withBit(mask: number, value: number): number {
  const bit = 1 << (value & SELECT.channel);
  return value & SELECT.set ? mask | bit : mask & ~bit;
}

class DmaController extends Device<typeof STATE> implements PortDevice {
  readonly byteWide = true;
  readonly watchers: (() => void)[] = [];
  readonly pageRegisters: PortDevice = {
    byteWide: true,
    read: (offset) => this.state.pages[offset],
    write: (offset, value) => void (this.state.pages[offset] = value),
  };

  constructor(
    private readonly memory: DmaSpace,
    private readonly width: 1 | 2,
  ) {
    super(STATE);
  }

  read(offset: number): number {
    const { state } = this;
    const register = Math.floor(offset / this.width);
    if (register < REGISTER.command) {
      const channel = state.channels[register >> 1];
      return extractLanes(register & 1 ? channel.count : channel.address, this.nextByte(), 1);
    }
    if (register === REGISTER.allMask) return state.mask;
    if (register !== REGISTER.command) return 0;
    const status = (state.requests << CHANNELS) | state.terminalCounts;
    state.terminalCounts = 0;
    return status;
  }

  write(offset: number, value: number): void {
    const register = Math.floor(offset / this.width);
    if (register >= REGISTER.command) {
      this.writeControl(register, value);
      for (const watcher of this.watchers) watcher();
      return;
    }
    const channel = this.state.channels[register >> 1];
    if (register & 1)
      channel.count = channel.baseCount = mergeLanes(channel.baseCount, this.nextByte(), value, 1);
    else channel.address = channel.baseAddress = mergeLanes(channel.baseAddress, this.nextByte(), value, 1);
  }

  transfer(index: number, data: Uint8Array): DmaProgress {
    const { state, width } = this;
    if (state.mask & (1 << index) || state.command & COMMAND_DISABLE) return { moved: 0, terminal: false };
    const channel = state.channels[index];
    const units = Math.min(Math.floor(data.length / width), channel.count + 1);
    for (let done = 0; done < units; )
      done += this.moveRun(index, data.subarray(done * width, units * width));
    const terminal = units > channel.count;
    channel.count = (channel.count - units) & 0xffff;
    if (terminal) this.endCount(index);
    return { moved: units * width, terminal };
  }

  /** Moves as many units as lie in a row in memory. The address wraps, and never carries into the page. */
  private moveRun(index: number, data: Uint8Array): number {
    const { state, width, memory } = this;
    const channel = state.channels[index];
    const backwards = channel.mode & MODE.decrement;
    const units = backwards ? 1 : Math.min(data.length / width, ADDRESS_SPAN - channel.address);
    const address = (state.pages[PAGE_OF_CHANNEL[index]] & -width) * ADDRESS_SPAN + channel.address * width;
    const direction = channel.mode & MODE.direction;
    if (direction === MODE.toMemory) memory.write(address, data.subarray(0, units * width));
    if (direction === MODE.fromMemory) memory.read(address, data.subarray(0, units * width));
    channel.address = (channel.address + (backwards ? -units : units)) & 0xffff;
    return units;
  }

  private endCount(index: number): void {
    const { state } = this;
    const channel = state.channels[index];
    state.terminalCounts |= 1 << index;
    state.requests &= ~(1 << index);
    if (channel.mode & MODE.autoInitialise)
      Object.assign(channel, { address: channel.baseAddress, count: channel.baseCount });
    else state.mask |= 1 << index;
  }

  private nextByte(): number {
    this.state.highByteNext = !this.state.highByteNext;
    return this.state.highByteNext ? 0 : 1;
  }

  private writeControl(register: number, value: number): void {
    const { state } = this;
    switch (register) {
      case REGISTER.command:
        state.command = value;
        break;
      case REGISTER.request:
        state.requests = withBit(state.requests, value);
        break;
      case REGISTER.singleMask:
        state.mask = withBit(state.mask, value);
        break;
      case REGISTER.mode:
        state.channels[value & SELECT.channel].mode = value;
        break;
      case REGISTER.clearFlipFlop:
        state.highByteNext = false;
        break;
      case REGISTER.masterClear:
        Object.assign(state, {
          command: 0,
          mask: ALL_CHANNELS,
          requests: 0,
          terminalCounts: 0,
          highByteNext: false,
        });
        break;
      case REGISTER.clearMask:
        state.mask = 0;
        break;
      case REGISTER.allMask:
        state.mask = value & ALL_CHANNELS;
    }
  }
}

export class IsaDma implements Resettable {
  private readonly controllers: readonly DmaController[];

  constructor(ports: PortMap, memory: DmaSpace) {
    this.controllers = CONTROLLERS.map(({ port, pages, width }) => {
      const controller = new DmaController(memory, width);
      ports.add("DMA controller", REGISTER_COUNT * width, controller).moveTo(port);
      ports.add("DMA pages", PAGE_REGISTERS, controller.pageRegisters).moveTo(pages);
      return controller;
    });
  }

  reset(): void {
    for (const controller of this.controllers) controller.reset();
  }

  /** Channels 0 to 3 move bytes, and 5 to 7 words. */
  channel(number: number): IsaDmaChannel {
    const controller = this.controllers[Math.floor(number / CHANNELS)];
    return {
      transfer: (data) => controller.transfer(number % CHANNELS, data),
      watch: (callback) => void controller.watchers.push(callback),
    };
  }
}
