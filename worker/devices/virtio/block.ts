/**
 * The virtio block device (Virtio 1.2, section 5.2), with one queue. Data passes through a buffer of the
 * device's own: a scattered request is then one call to the disk, and one that outlives a reset can't touch
 * memory that the guest has taken back.
 */

import { type Disk, SECTOR_SIZE } from "../../block/disk.ts";
import { MIB } from "../../bus/layout.ts";
import { UserError } from "../../bus/user-error.ts";
import { type AccessResult, type DataMover, DiskAccess } from "../storage/disk-access.ts";
import type { DriverLink, VirtioDevice } from "./device.ts";
import { type DescriptorChain, MAXIMUM_QUEUE_SIZE, type Virtqueue } from "./virtqueue.ts";

/** Sizes are in bytes. */
export interface VirtioBlockOptions {
  readonly serial?: string;
  readonly logicalBlockSize?: number;
  readonly physicalBlockSize?: number;
  readonly minimumIoSize?: number;
  readonly optimalIoSize?: number;
  readonly warn: (message: string) => void;
}

const FEATURE = { segmentLimit: 2, readOnly: 5, blockSize: 6, flush: 9, topology: 10 } as const;
const REQUEST = { read: 0, write: 1, flush: 4, getId: 8 } as const;
const STATUS = { ok: 0, ioError: 1, unsupported: 2 } as const;
const HEADER = { type: 0, sector: 8, size: 16 } as const;
const CONFIG = {
  capacity: 0,
  segmentLimit: 12,
  blockSize: 20,
  physicalExponent: 24,
  minimumIo: 26,
  optimalIo: 28,
  size: 60,
} as const;

const ID_SIZE = 20;
const MAXIMUM_BLOCK_SIZE = 2 * MIB;
/** Bounds the memory that a guest can make the device hold. */
const MAXIMUM_IN_FLIGHT = 64;

interface Request {
  readonly queue: Virtqueue;
  readonly chain: DescriptorChain;
  readonly driver: DriverLink;
}

function checkBlockSize(disk: Disk, what: string, size: number, minimum: number): void {
  if (size < minimum || size > MAXIMUM_BLOCK_SIZE || !Number.isInteger(Math.log2(size))) {
    throw new UserError(
      `${disk.name}: the ${what} block size must be a power of two from ${minimum} to 2 MiB`,
    );
  }
}

function buildConfig(disk: Disk, logical: number, options: VirtioBlockOptions): Uint8Array {
  const { physicalBlockSize = logical, minimumIoSize = 0, optimalIoSize = 0 } = options;
  checkBlockSize(disk, "logical", logical, SECTOR_SIZE);
  checkBlockSize(disk, "physical", physicalBlockSize, logical);
  if (minimumIoSize % logical !== 0 || optimalIoSize % logical !== 0) {
    throw new UserError(`${disk.name}: I/O sizes must be multiples of the logical block size, ${logical}`);
  }
  const config = new DataView(new ArrayBuffer(CONFIG.size));
  config.setBigUint64(CONFIG.capacity, BigInt(disk.size / SECTOR_SIZE), true);
  // The header and the status take a descriptor each.
  config.setUint32(CONFIG.segmentLimit, MAXIMUM_QUEUE_SIZE - 2, true);
  config.setUint32(CONFIG.blockSize, logical, true);
  config.setUint8(CONFIG.physicalExponent, Math.log2(physicalBlockSize / logical));
  config.setUint16(CONFIG.minimumIo, minimumIoSize / logical, true);
  config.setUint32(CONFIG.optimalIo, optimalIoSize / logical, true);
  return new Uint8Array(config.buffer);
}

/** The data between a request's header and its status byte, which is out of reach once the queue is reset. */
function dataOf({ queue, chain }: Request): DataMover {
  let moved = 0;
  const advance = ({ length }: Uint8Array): number => {
    moved += length;
    return moved - length;
  };
  return {
    send: (source) => queue.owns(chain) && chain.writable.write(advance(source), source),
    receive: (target) => queue.owns(chain) && chain.readable.read(HEADER.size + advance(target), target),
  };
}

function statusOf(result: AccessResult): number {
  return result === "done" ? STATUS.ok : STATUS.ioError;
}

export class VirtioBlock implements VirtioDevice {
  readonly name = "virtio-blk";
  readonly type = 2;
  readonly pci = { classCode: 0x01_00_00, transitionalId: 0x1001 };
  readonly queueCount = 1;
  readonly features: readonly number[];
  readonly config: Uint8Array;
  private readonly blockSize: number;
  private readonly inFlight = new Set<Request>();
  private readonly access: DiskAccess;

  constructor(
    private readonly disk: Disk,
    private readonly options: VirtioBlockOptions,
  ) {
    const { segmentLimit, blockSize, flush, topology, readOnly } = FEATURE;
    this.features = [segmentLimit, blockSize, flush, topology, ...(disk.writable ? [] : [readOnly])];
    this.access = new DiskAccess(options.warn);
    this.blockSize = options.logicalBlockSize ?? SECTOR_SIZE;
    this.config = buildConfig(disk, this.blockSize, options);
  }

  notify(queue: Virtqueue, driver: DriverLink): void {
    queue.acceptAvailable();
    this.startRequests(queue, driver);
  }

  private startRequests(queue: Virtqueue, driver: DriverLink): void {
    // A write from before a reset must not land on top of one from after it.
    const [oldest] = this.inFlight;
    if (oldest && !queue.owns(oldest.chain)) return;
    while (this.inFlight.size < MAXIMUM_IN_FLIGHT) {
      const chain = queue.popAccepted();
      if (!chain) return;
      if (chain.readable.length < HEADER.size || chain.writable.length === 0) {
        return driver.fail("a request lacks its header or its status byte");
      }
      void this.serve({ queue, chain, driver });
    }
  }

  private async serve(request: Request): Promise<void> {
    const { queue, chain, driver } = request;
    this.inFlight.add(request);
    const status = await this.execute(request);
    this.inFlight.delete(request);
    if (queue.owns(chain)) {
      chain.writable.write(chain.writable.length - 1, Uint8Array.of(status));
      queue.push(chain, chain.writable.length);
    }
    this.startRequests(queue, driver);
  }

  /** Returns the status. */
  private async execute(request: Request): Promise<number> {
    const { readable, writable } = request.chain;
    const header = new DataView(new ArrayBuffer(HEADER.size));
    if (!readable.read(0, new Uint8Array(header.buffer))) return STATUS.ioError;
    const offset = Number(header.getBigUint64(HEADER.sector, true)) * SECTOR_SIZE;
    switch (header.getUint32(HEADER.type, true)) {
      case REQUEST.read:
        return statusOf(await this.read(request, offset, writable.length - 1));
      case REQUEST.write:
        return statusOf(await this.write(request, offset, readable.length - HEADER.size));
      case REQUEST.flush:
        return statusOf(await this.access.flush(this.disk));
      case REQUEST.getId:
        return this.identify(request.chain);
      default:
        return STATUS.unsupported;
    }
  }

  private read(request: Request, offset: number, length: number): AccessResult | Promise<AccessResult> {
    if (!this.holdsBlocks(offset, length)) return "refused";
    return this.access.read(this.disk, offset, length, dataOf(request));
  }

  private async write(request: Request, offset: number, length: number): Promise<AccessResult> {
    if (!this.disk.writable || !this.holdsBlocks(offset, length)) return "refused";
    const result = await this.access.write(this.disk, offset, length, dataOf(request));
    // Section 5.2.6.2: for a driver that can't flush, a completed write is a durable one.
    const mustFlush = result === "done" && !request.driver.hasFeature(FEATURE.flush);
    return mustFlush ? this.access.flush(this.disk) : result;
  }

  private holdsBlocks(offset: number, length: number): boolean {
    const aligned = offset % this.blockSize === 0 && length % this.blockSize === 0;
    return aligned && offset + length <= this.disk.size;
  }

  private identify({ writable }: DescriptorChain): number {
    const id = new Uint8Array(Math.min(ID_SIZE, writable.length - 1));
    id.set(new TextEncoder().encode(this.options.serial ?? "").subarray(0, id.length));
    return writable.write(0, id) ? STATUS.ok : STATUS.ioError;
  }
}
