/** A split virtqueue (Virtio 1.2, section 2.7). Nothing that the driver writes in it is trusted. */

import { Device, declareState, flag, u16, u32 } from "../../bus/device.ts";
import type { DmaSpace } from "../../bus/dma.ts";
import { PAGE_SIZE } from "../../bus/layout.ts";
import { ScatterList } from "../../bus/scatter-list.ts";

export const NO_VECTOR = 0xffff;
export const MAXIMUM_QUEUE_SIZE = 256;

const DESCRIPTOR = { size: 16, length: 8, flags: 12, next: 14 } as const;
const FLAG = { next: 1, write: 2, indirect: 4 } as const;
const RING = { flags: 0, index: 2, entries: 4 } as const;
const AVAILABLE_ENTRY_SIZE = 2;
const USED_ENTRY_SIZE = 8;
const EVENT_INDEX_SIZE = 2;
const NO_INTERRUPT = 1;
/** Longer than the queue, since some drivers ignore that limit in indirect tables. */
const MAXIMUM_CHAIN_LENGTH = 1024;

/** One request: what the driver gives the device, then room for the answer. */
export interface DescriptorChain {
  readonly head: number;
  readonly readable: ScatterList;
  readonly writable: ScatterList;
  /** Which of the queue's lives, counted in resets, the chain belongs to. */
  readonly generation: number;
}

/** What a queue needs from its transport. */
export interface QueueOwner {
  readonly dma: DmaSpace;
  /** Whether the device may touch its queues. */
  readonly operational: boolean;
  readonly usesEventIndex: boolean;
  signalUsed(vector: number): void;
  /** The driver broke the protocol, and the device stops until it is reset. */
  fail(reason: string): void;
}

class MalformedChain extends Error {}

const STATE = declareState("virtqueue", 1, {
  size: u16(MAXIMUM_QUEUE_SIZE),
  enabled: flag(),
  vector: u16(NO_VECTOR),
  descriptorsLow: u32(),
  descriptorsHigh: u32(),
  availableLow: u32(),
  availableHigh: u32(),
  usedLow: u32(),
  usedHigh: u32(),
  nextAvailable: u16(),
  nextUsed: u16(),
});

export class Virtqueue extends Device<typeof STATE> {
  private generation = 0;
  /** How many of the requests that `acceptAvailable` counted are still to be taken. */
  private accepted = 0;
  private readonly descriptorBytes = new Uint8Array(DESCRIPTOR.size);
  private readonly descriptor = new DataView(this.descriptorBytes.buffer);

  constructor(private readonly owner: QueueOwner) {
    super(STATE);
  }

  override reset(): void {
    super.reset();
    this.generation++;
    this.accepted = 0;
  }

  override restored(): void {
    const { size } = this.state;
    this.state.size = MAXIMUM_QUEUE_SIZE;
    this.resize(size);
  }

  /** Ignores a size that is not a power of two within the limit. */
  resize(size: number): void {
    if (size > 0 && size <= MAXIMUM_QUEUE_SIZE && (size & (size - 1)) === 0) this.state.size = size;
  }

  /** Enables the queue with all three parts in one block, as legacy drivers lay it out (section 2.7.2). */
  placeAtPage(page: number): void {
    const { state } = this;
    const descriptors = page * PAGE_SIZE;
    const available = descriptors + state.size * DESCRIPTOR.size;
    const availableEnd = available + RING.entries + state.size * AVAILABLE_ENTRY_SIZE + EVENT_INDEX_SIZE;
    [state.descriptorsLow, state.descriptorsHigh] = halves(descriptors);
    [state.availableLow, state.availableHigh] = halves(available);
    [state.usedLow, state.usedHigh] = halves(Math.ceil(availableEnd / PAGE_SIZE) * PAGE_SIZE);
    state.enabled = true;
  }

  get page(): number {
    return Math.floor(this.descriptorTable / PAGE_SIZE);
  }

  /** How many requests wait to be taken. */
  get available(): number {
    if (!this.state.enabled) return 0;
    return (this.owner.dma.readValue(this.availableRing + RING.index, 2) - this.state.nextAvailable) & 0xffff;
  }

  /** False once a reset has given the chain's memory back to the driver. It must then be left alone. */
  owns(chain: DescriptorChain): boolean {
    return chain.generation === this.generation;
  }

  /** Takes the driver's next request, if there is one. */
  pop(): DescriptorChain | undefined {
    if (!this.state.enabled || !this.owner.operational) return undefined;
    try {
      const head = this.takeHead();
      return head === undefined ? undefined : this.readChain(head);
    } catch (error) {
      if (!(error instanceof MalformedChain)) throw error;
      this.owner.fail(error.message);
      return undefined;
    }
  }

  /**
   * Counts the requests that wait now, for a device that takes them as earlier ones finish. Later ones need a
   * notification of their own, so answers that overwrite the ring can't keep the device busy for ever.
   */
  acceptAvailable(): void {
    if (!this.state.enabled || !this.owner.operational) return;
    this.accepted = this.available;
    this.askForNotification();
  }

  /** Takes the next of the requests that `acceptAvailable` counted. */
  popAccepted(): DescriptorChain | undefined {
    return this.accepted > 0 ? this.pop() : undefined;
  }

  /** Takes the requests that wait now. Answers that overwrite the ring can't make this go on for ever. */
  *popAvailable(): Generator<DescriptorChain> {
    for (let left = this.available; left > 0; left--) {
      const chain = this.pop();
      if (!chain) return;
      yield chain;
    }
  }

  /** Undoes the last `count` calls of `pop`. */
  putBack(count: number): void {
    this.state.nextAvailable = (this.state.nextAvailable - count) & 0xffff;
  }

  /** Gives a request back, with the number of bytes written to it. */
  push(chain: DescriptorChain, written: number): void {
    if (!this.owns(chain)) return;
    this.stage(chain, written);
    this.publish(1);
  }

  /** As `push`, but the driver sees nothing until `publish`. */
  stage(chain: DescriptorChain, written: number): void {
    const { state } = this;
    const { dma } = this.owner;
    const entry = this.usedRing + RING.entries + (state.nextUsed % state.size) * USED_ENTRY_SIZE;
    dma.writeValue(entry, 4, chain.head);
    dma.writeValue(entry + 4, 4, written);
    state.nextUsed = (state.nextUsed + 1) & 0xffff;
  }

  /** Shows the driver the `count` requests just staged, with one interrupt at most. */
  publish(count: number): void {
    if (count === 0) return;
    this.owner.dma.writeValue(this.usedRing + RING.index, 2, this.state.nextUsed);
    if (this.wantsInterrupt(count)) this.owner.signalUsed(this.state.vector);
  }

  private get descriptorTable(): number {
    return join(this.state.descriptorsLow, this.state.descriptorsHigh);
  }

  private get availableRing(): number {
    return join(this.state.availableLow, this.state.availableHigh);
  }

  private get usedRing(): number {
    return join(this.state.usedLow, this.state.usedHigh);
  }

  /** The slot after the last is `used_event`. */
  private readAvailable(slot: number): number {
    return this.owner.dma.readValue(this.availableRing + RING.entries + slot * AVAILABLE_ENTRY_SIZE, 2);
  }

  private wantsInterrupt(published: number): boolean {
    const { size, nextUsed } = this.state;
    if (this.owner.usesEventIndex) return ((nextUsed - 1 - this.readAvailable(size)) & 0xffff) < published;
    return (this.owner.dma.readValue(this.availableRing + RING.flags, 2) & NO_INTERRUPT) === 0;
  }

  private takeHead(): number | undefined {
    const { state, owner } = this;
    const published = owner.dma.readValue(this.availableRing + RING.index, 2);
    if (published === state.nextAvailable) return undefined;
    if (((published - state.nextUsed) & 0xffff) > state.size) {
      throw new MalformedChain("more requests are outstanding than the queue holds");
    }
    const head = this.readAvailable(state.nextAvailable % state.size);
    state.nextAvailable = (state.nextAvailable + 1) & 0xffff;
    if (this.accepted > 0) this.accepted--;
    this.askForNotification();
    return head;
  }

  /** Sets `avail_event` to the first request that the device does not know of. */
  private askForNotification(): void {
    const { state, owner } = this;
    if (!owner.usesEventIndex) return;
    const address = this.usedRing + RING.entries + state.size * USED_ENTRY_SIZE;
    owner.dma.writeValue(address, 2, (state.nextAvailable + this.accepted) & 0xffff);
  }

  private readChain(head: number): DescriptorChain {
    const { dma } = this.owner;
    const [readable, writable] = [new ScatterList(dma), new ScatterList(dma)];
    let table = { address: this.descriptorTable, entries: this.state.size, indirect: false };
    let index = head;
    for (let count = 0; count <= MAXIMUM_CHAIN_LENGTH; count++) {
      if (index >= table.entries) throw new MalformedChain(`descriptor ${index} is outside its table`);
      const { address, length, flags, next } = this.readDescriptor(table.address + index * DESCRIPTOR.size);
      if (flags & FLAG.indirect) {
        if (table.indirect) throw new MalformedChain("an indirect table names another");
        if (length % DESCRIPTOR.size !== 0) throw new MalformedChain("an indirect table has a partial entry");
        table = { address, entries: length / DESCRIPTOR.size, indirect: true };
        index = 0;
        continue;
      }
      if (flags & FLAG.write) writable.append(address, length);
      else if (writable.length > 0) throw new MalformedChain("a readable buffer follows a writable one");
      else readable.append(address, length);
      if ((flags & FLAG.next) === 0) return { head, readable, writable, generation: this.generation };
      index = next;
    }
    throw new MalformedChain("a descriptor chain loops or is too long");
  }

  private readDescriptor(at: number): { address: number; length: number; flags: number; next: number } {
    const { descriptor } = this;
    if (!this.owner.dma.read(at, this.descriptorBytes))
      throw new MalformedChain("a descriptor is outside RAM");
    return {
      address: join(descriptor.getUint32(0, true), descriptor.getUint32(4, true)),
      length: descriptor.getUint32(DESCRIPTOR.length, true),
      flags: descriptor.getUint16(DESCRIPTOR.flags, true),
      next: descriptor.getUint16(DESCRIPTOR.next, true),
    };
  }
}

function join(low: number, high: number): number {
  return high * 2 ** 32 + low;
}

function halves(value: number): [low: number, high: number] {
  return [value >>> 0, Math.floor(value / 2 ** 32)];
}
