/** The virtio network device (Virtio 1.2, section 5.1), with one pair of queues. Its link is always up. */

import type { Clock, Timer } from "../../../bus/clock.ts";
import type { FrameReceiver, NetworkLink } from "../../../net/link.ts";
import type { CardWiring } from "../../network/ethernet-card.ts";
import { ADDRESS_LENGTH } from "../../network/frames.ts";
import { findIpPacket, insertChecksum, PROTOCOL, segmentTcp } from "../../network/offload.ts";
import type { VirtioDevice } from "../device.ts";
import { FEATURE, type Transport } from "../transport.ts";
import type { DescriptorChain, Virtqueue } from "../virtqueue.ts";
import { Coalescer } from "./coalescer.ts";
import { ReceiveFilter } from "./filter.ts";
import { HEADER, HEADER_FLAG, LONGEST_OFFLOADED_FRAME, NET_FEATURE, SEGMENTATION } from "./header.ts";

const QUEUE = { receive: 0, transmit: 1, control: 2 } as const;
const LINK_UP = 1;
const ANSWER = { ok: 0, error: 1 } as const;

export class VirtioNet implements VirtioDevice, FrameReceiver {
  readonly name = "virtio-net";
  readonly type = 1;
  readonly pci = { classCode: 0x02_00_00, transitionalId: 0x1000 };
  readonly features = Object.values(NET_FEATURE);
  readonly queueCount = 3;
  private transport!: Transport;
  private readonly link: NetworkLink;
  private readonly clock: Clock;
  private readonly filter: ReceiveFilter;
  /** What it holds is still on the wire as the guest sees it, so a snapshot leaves that out. */
  private readonly coalescer = new Coalescer();
  private readonly flushTimer: Timer;
  private readonly headerBytes = new Uint8Array(HEADER.size);
  private readonly header = new DataView(this.headerBytes.buffer);
  private readonly request = new Uint8Array(HEADER.size + LONGEST_OFFLOADED_FRAME);
  private readonly requestHeader = new DataView(this.request.buffer);

  constructor({ link, mac, clock }: Omit<CardWiring, "slot">) {
    this.link = link;
    this.clock = clock;
    this.filter = new ReceiveFilter(mac);
    this.flushTimer = clock.createTimer(() => this.flush());
    link.attach(this);
  }

  get config(): Uint8Array {
    return Uint8Array.of(...this.filter.state.address, LINK_UP, 0);
  }

  /** Only legacy drivers may set the address this way. */
  writeConfig(offset: number, byte: number): void {
    if (offset >= ADDRESS_LENGTH || this.transport.hasFeature(FEATURE.version1)) return;
    this.filter.state.address[offset] = byte;
  }

  attach(transport: Transport): void {
    this.transport = transport;
  }

  reset(): void {
    this.filter.reset();
    this.coalescer.clear();
    this.link.resume();
  }

  notify(queue: Virtqueue): void {
    const index = this.transport.queues.indexOf(queue);
    if (index === QUEUE.receive) {
      this.flush();
      return this.link.resume();
    }
    let served = 0;
    for (const chain of queue.popAvailable()) {
      if (index === QUEUE.transmit) this.transmit(chain);
      queue.stage(chain, index === QUEUE.control ? this.control(chain) : 0);
      served++;
    }
    queue.publish(served);
  }

  receive(frame: Uint8Array): boolean {
    const { transport } = this;
    const filtersVlans = transport.hasFeature(NET_FEATURE.controlVlan);
    if (!transport.running || !this.filter.accepts(frame, filtersVlans)) return true;
    if (!this.coalescer.isEmpty && this.coalescer.add(frame)) return true;
    if (!this.flush()) return false;
    const trustsChecksums = transport.hasFeature(NET_FEATURE.guestChecksum);
    if (trustsChecksums && transport.hasFeature(NET_FEATURE.guestTcpV4) && this.coalescer.add(frame)) {
      // This fires once the link has offered all the frames that wait.
      this.flushTimer.set(this.clock.now());
      return true;
    }
    this.headerBytes.fill(0);
    // The network computed the checksum itself, and no wire lies between.
    const protocol = trustsChecksums ? findIpPacket(frame)?.protocol : undefined;
    if (protocol === PROTOCOL.tcp || protocol === PROTOCOL.udp)
      this.header.setUint8(HEADER.flags, HEADER_FLAG.dataValid);
    return this.deliver(frame);
  }

  private get merges(): boolean {
    return this.transport.hasFeature(NET_FEATURE.mergeableBuffers);
  }

  private get headerSize(): number {
    return this.merges || this.transport.hasFeature(FEATURE.version1) ? HEADER.size : HEADER.bufferCount;
  }

  /** Returns whether nothing is held any more. */
  private flush(): boolean {
    if (this.coalescer.isEmpty) return true;
    this.headerBytes.fill(0);
    if (!this.deliver(this.coalescer.finish(this.header))) return false;
    this.coalescer.clear();
    return true;
  }

  /** Writes `header` and the frame. Returns false if that must wait for buffers, and drops what can never fit. */
  private deliver(frame: Uint8Array): boolean {
    const queue = this.transport.queues[QUEUE.receive];
    const { headerSize } = this;
    const mostChains = this.merges ? queue.state.size : 1;
    const chains: DescriptorChain[] = [];
    for (let room = 0; room < headerSize + frame.length; ) {
      const chain = chains.length < mostChains ? queue.pop() : undefined;
      if (!chain) {
        queue.putBack(chains.length);
        return chains.length === mostChains;
      }
      if (chain.writable.length < headerSize) {
        this.transport.fail("a receive buffer has no room for the header");
        return true;
      }
      chains.push(chain);
      room += chain.writable.length;
    }
    this.header.setUint16(HEADER.bufferCount, chains.length, true);
    chains[0].writable.write(0, this.headerBytes.subarray(0, headerSize));
    let done = 0;
    for (const chain of chains) {
      const start = chain === chains[0] ? headerSize : 0;
      const part = frame.subarray(done, done + chain.writable.length - start);
      chain.writable.write(start, part);
      queue.stage(chain, start + part.length);
      done += part.length;
    }
    queue.publish(chains.length);
    return true;
  }

  /** Nothing, if it is too long or not all in memory. */
  private readRequest({ readable }: DescriptorChain): Uint8Array | undefined {
    const request = this.request.subarray(0, readable.length);
    return request.length === readable.length && readable.read(0, request) ? request : undefined;
  }

  private transmit(chain: DescriptorChain): void {
    const { requestHeader: header, transport } = this;
    const frame = this.readRequest(chain)?.subarray(this.headerSize);
    if (!frame?.length) return;
    // Drivers that take no offload don't all clear the header.
    if (
      transport.hasFeature(NET_FEATURE.hostTcpV4) &&
      header.getUint8(HEADER.segmentation) === SEGMENTATION.tcpV4
    ) {
      return segmentTcp(frame, header.getUint16(HEADER.segmentSize, true), (segment) =>
        this.link.send(segment),
      );
    }
    if (
      transport.hasFeature(NET_FEATURE.checksum) &&
      header.getUint8(HEADER.flags) & HEADER_FLAG.needsChecksum
    ) {
      const start = header.getUint16(HEADER.checksumStart, true);
      insertChecksum(frame, start, start + header.getUint16(HEADER.checksumOffset, true));
    }
    this.link.send(frame);
  }

  /** Returns the length of the answer. */
  private control(chain: DescriptorChain): number {
    const request = this.readRequest(chain);
    const answer = Uint8Array.of(request && this.filter.execute(request) ? ANSWER.ok : ANSWER.error);
    return chain.writable.write(0, answer) ? answer.length : 0;
  }
}
