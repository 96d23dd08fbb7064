/** An ATA disk with 512-byte sectors, LBA48 and native command queuing. It has no SMART, security or TRIM. */

import { type Disk, SECTOR_SIZE } from "../../block/disk.ts";
import { Device, declareState, group, u8 } from "../../bus/device.ts";
import {
  ABORTED,
  type AtaCommand,
  type AtaDrive,
  type AtaResult,
  type DataPhase,
  type DriveOptions,
  ERROR,
  failed,
  failure,
  IDLE,
  type Outcome,
  type Pacing,
  type Protocol,
  SUCCESS,
  tagOf,
} from "./ata.ts";
import { executeCommon, SETTINGS } from "./common-commands.ts";
import { type AccessResult, DiskAccess } from "./disk-access.ts";
import { DEFAULT_GEOMETRY, type Geometry, geometryForSize } from "./geometry.ts";
import { identifyDisk, MAXIMUM_MULTIPLE, withChecksum } from "./identify.ts";

interface Access {
  readonly kind: "read" | "write" | "verify";
  readonly protocol: Protocol;
  readonly addressBits: 28 | 48;
  /** The data is durable before the command completes. */
  readonly forced: boolean;
}

function access(kind: Access["kind"], protocol: Protocol, addressBits: 28 | 48, forced = false): Access {
  return { kind, protocol, addressBits, forced };
}

const ACCESSES = new Map<number, Access>([
  [0x20, access("read", "pio", 28)], // READ SECTORS
  [0x24, access("read", "pio", 48)],
  [0xc4, access("read", "pio", 28)], // READ MULTIPLE
  [0x29, access("read", "pio", 48)],
  [0xc8, access("read", "dma", 28)], // READ DMA
  [0x25, access("read", "dma", 48)],
  [0x60, access("read", "queued", 48)], // READ FPDMA QUEUED
  [0x30, access("write", "pio", 28)], // WRITE SECTORS
  [0x34, access("write", "pio", 48)],
  [0xc5, access("write", "pio", 28)], // WRITE MULTIPLE
  [0x39, access("write", "pio", 48)],
  [0xce, access("write", "pio", 48, true)],
  [0xca, access("write", "dma", 28)], // WRITE DMA
  [0x35, access("write", "dma", 48)],
  [0x3d, access("write", "dma", 48, true)],
  [0x61, access("write", "queued", 48)], // WRITE FPDMA QUEUED
  [0x40, access("verify", "pio", 28)], // READ VERIFY SECTORS
  [0x42, access("verify", "pio", 48)],
  // Once, these meant the same without retries.
  [0x21, access("read", "pio", 28)],
  [0xc9, access("read", "dma", 28)],
  [0x31, access("write", "pio", 28)],
  [0xcb, access("write", "dma", 28)],
  [0x41, access("verify", "pio", 28)],
]);

const MULTIPLE_COMMANDS = new Set([0xc4, 0x29, 0xc5, 0x39, 0xce]);

const COMMAND = {
  recalibrate: 0x10,
  readLog: 0x2f,
  seek: 0x70,
  diagnose: 0x90,
  setGeometry: 0x91,
  setMultiple: 0xc6,
  flush: 0xe7,
  flushExtended: 0xea,
  identify: 0xec,
} as const;

const DEVICE = { head: 0x0f, lba: 0x40, forceUnitAccess: 0x80 } as const;
const LOG = { directory: 0x00, queuedError: 0x10 } as const;
const NOT_QUEUED = 0x80;

const STATE = declareState("ata-disk", 1, {
  ...SETTINGS,
  heads: u8(DEFAULT_GEOMETRY.heads),
  sectorsPerTrack: u8(DEFAULT_GEOMETRY.sectorsPerTrack),
  multiple: u8(MAXIMUM_MULTIPLE),
  queuedError: group({ tag: u8(NOT_QUEUED), status: u8(), error: u8() }),
});

function resultOf(result: AccessResult): AtaResult {
  if (result === "done") return SUCCESS;
  return result === "failed" ? failure(ERROR.uncorrectable) : ABORTED;
}

/** A count of zero stands for the largest. */
function sectorCount({ count, features }: AtaCommand, { protocol, addressBits }: Access): number {
  if (addressBits === 28) return count & 0xff || 0x100;
  return (protocol === "queued" ? features : count) || 0x1_0000;
}

export class AtaDisk extends Device<typeof STATE> implements AtaDrive {
  readonly signature = { status: IDLE, error: ERROR.diagnosticsPassed, count: 1, lba: 1 };
  private readonly access: DiskAccess;
  private readonly sectors: number;

  constructor(
    private readonly disk: Disk,
    private readonly options: DriveOptions,
    private readonly geometry: Geometry = geometryForSize(disk.size / SECTOR_SIZE),
  ) {
    super(STATE);
    this.access = new DiskAccess(options.warn);
    this.sectors = disk.size / SECTOR_SIZE;
  }

  override reset(): void {
    super.reset();
    this.setGeometry(this.geometry.heads, this.geometry.sectorsPerTrack);
  }

  protocolOf({ code }: AtaCommand): Protocol {
    return ACCESSES.get(code)?.protocol ?? "pio";
  }

  pacingOf(command: AtaCommand): Pacing {
    const how = ACCESSES.get(command.code);
    const writes =
      how?.kind === "write" && this.disk.writable && this.firstSector(command, how) !== undefined;
    return {
      blockSize: SECTOR_SIZE * (MULTIPLE_COMMANDS.has(command.code) ? this.state.multiple || 1 : 1),
      bytesToWrite: writes ? sectorCount(command, how) * SECTOR_SIZE : 0,
    };
  }

  execute(command: AtaCommand, data: DataPhase): Outcome {
    const found = ACCESSES.get(command.code);
    if (!found) return this.control(command, data);
    if (MULTIPLE_COMMANDS.has(command.code) && this.state.multiple === 0) return ABORTED;
    const outcome = this.transfer(command, found, data);
    if (found.protocol !== "queued") return outcome;
    const log = (result: AtaResult): AtaResult => this.logQueued(command, result);
    return outcome instanceof Promise ? outcome.then(log) : log(outcome);
  }

  private control(command: AtaCommand, data: DataPhase): Outcome {
    switch (command.code) {
      case COMMAND.identify:
        return data.send(identifyDisk(this.sectors, this.geometry, this.options, this.state))
          ? SUCCESS
          : ABORTED;
      case COMMAND.flush:
      case COMMAND.flushExtended:
        return this.access.flush(this.disk).then(resultOf);
      case COMMAND.readLog:
        return this.readLog(command, data);
      case COMMAND.diagnose:
        return this.signature;
      case COMMAND.setGeometry:
        return this.setGeometry((command.device & DEVICE.head) + 1, command.count & 0xff);
      case COMMAND.setMultiple:
        return this.setMultiple(command.count & 0xff);
      case COMMAND.recalibrate:
      case COMMAND.seek:
        return SUCCESS;
      default:
        return executeCommon(this.state, command);
    }
  }

  private transfer(command: AtaCommand, how: Access, data: DataPhase): Outcome {
    const first = this.firstSector(command, how);
    const count = sectorCount(command, how);
    if (first === undefined) return failure(ERROR.idNotFound);
    if (how.kind === "verify") return SUCCESS;
    const [offset, length] = [first * SECTOR_SIZE, count * SECTOR_SIZE];
    if (how.kind === "read") return this.access.read(this.disk, offset, length, data).then(resultOf);
    if (!this.disk.writable) return ABORTED;
    const forced =
      how.forced || (how.protocol === "queued" && (command.device & DEVICE.forceUnitAccess) !== 0);
    return this.write(offset, length, data, forced || !this.state.writeCache);
  }

  private async write(offset: number, length: number, data: DataPhase, durable: boolean): Promise<AtaResult> {
    const result = await this.access.write(this.disk, offset, length, data);
    return resultOf(result === "done" && durable ? await this.access.flush(this.disk) : result);
  }

  /** Gives nothing unless all of the command's sectors are on the disk. */
  private firstSector(command: AtaCommand, how: Access): number | undefined {
    const first = how.addressBits === 48 ? command.lba : this.shortAddress(command);
    return first !== undefined && first + sectorCount(command, how) <= this.sectors ? first : undefined;
  }

  /** A 28-bit LBA, or a cylinder, head and sector. */
  private shortAddress({ lba, device }: AtaCommand): number | undefined {
    const head = device & DEVICE.head;
    if (device & DEVICE.lba) return (head << 24) | (lba & 0xff_ffff);
    const { heads, sectorsPerTrack } = this.state;
    const [cylinder, sector] = [(lba >> 8) & 0xffff, lba & 0xff];
    if (head >= heads || sector === 0 || sector > sectorsPerTrack) return undefined;
    return (cylinder * heads + head) * sectorsPerTrack + sector - 1;
  }

  private setGeometry(heads: number, sectorsPerTrack: number): AtaResult {
    if (sectorsPerTrack === 0) return ABORTED;
    Object.assign(this.state, { heads, sectorsPerTrack });
    return SUCCESS;
  }

  private setMultiple(count: number): AtaResult {
    if (count > MAXIMUM_MULTIPLE || (count & (count - 1)) !== 0) return ABORTED;
    this.state.multiple = count;
    return SUCCESS;
  }

  /** The host learns from the log which of its queued commands failed. */
  private logQueued(command: AtaCommand, result: AtaResult): AtaResult {
    if (failed(result))
      this.state.queuedError = { tag: tagOf(command), status: result.status, error: result.error };
    return result;
  }

  private readLog({ lba, count }: AtaCommand, data: DataPhase): AtaResult {
    const page = new Uint8Array(SECTOR_SIZE);
    if (lba === LOG.directory) {
      // The directory's version, and the number of pages in the only log.
      page[0] = 1;
      page[2 * LOG.queuedError] = 1;
    } else if (lba === LOG.queuedError) {
      const { tag, status, error } = this.state.queuedError;
      page.set([tag, 0, status, error]);
      withChecksum(page);
      this.state.queuedError = { tag: NOT_QUEUED, status: 0, error: 0 };
    } else {
      return ABORTED;
    }
    return count === 1 && data.send(page) ? SUCCESS : ABORTED;
  }
}
