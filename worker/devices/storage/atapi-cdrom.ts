/** An ATAPI drive for data CDs and DVDs (MMC-5). It neither plays audio nor records. */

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
  failure,
  type Outcome,
  type Pacing,
  type Protocol,
  SUCCESS,
} from "./ata.ts";
import { executeCommon, SETTINGS } from "./common-commands.ts";
import { DiscTray } from "./disc-tray.ts";
import { DiskAccess } from "./disk-access.ts";
import { identifyCdrom } from "./identify.ts";
import * as replies from "./mmc-replies.ts";

const COMMAND = {
  deviceReset: 0x08,
  diagnose: 0x90,
  packet: 0xa0,
  identifyPacket: 0xa1,
  identify: 0xec,
} as const;
const PACKET_USES_DMA = 0x01;
/** The interrupt reason, in the count register, when a packet command is over. */
const STATUS_PHASE = 0x03;

const OPERATION = {
  testUnitReady: 0x00,
  requestSense: 0x03,
  inquiry: 0x12,
  startStop: 0x1b,
  preventRemoval: 0x1e,
  readCapacity: 0x25,
  read10: 0x28,
  seek: 0x2b,
  readToc: 0x43,
  getConfiguration: 0x46,
  getEventStatus: 0x4a,
  readDiscInformation: 0x51,
  modeSense: 0x5a,
  read12: 0xa8,
  setSpeed: 0xbb,
  mechanismStatus: 0xbd,
} as const;

/** These neither report a unit attention nor clear it. */
const PAST_ATTENTION = new Set<number>([
  OPERATION.inquiry,
  OPERATION.requestSense,
  OPERATION.getConfiguration,
  OPERATION.getEventStatus,
]);

const SENSE = {
  none: { key: 0, code: 0x00, qualifier: 0 },
  noDisc: { key: 2, code: 0x3a, qualifier: 1 },
  trayOpen: { key: 2, code: 0x3a, qualifier: 2 },
  unreadable: { key: 3, code: 0x11, qualifier: 0 },
  unknownOperation: { key: 5, code: 0x20, qualifier: 0 },
  outOfRange: { key: 5, code: 0x21, qualifier: 0 },
  invalidField: { key: 5, code: 0x24, qualifier: 0 },
  removalPrevented: { key: 5, code: 0x53, qualifier: 2 },
  discChanged: { key: 6, code: 0x28, qualifier: 0 },
  dataPhaseError: { key: 11, code: 0x4b, qualifier: 0 },
} as const;

const START_STOP = { start: 0x01, moveTray: 0x02, powerCondition: 0xf0 } as const;
/** In the order in which they are reported. */
const MEDIA_EVENTS = [
  ["mediaRemoval", 3],
  ["newMedia", 2],
  ["ejectRequest", 1],
] as const;

type Sense = (typeof SENSE)[keyof typeof SENSE];

const STATE = declareState("atapi-cdrom", 1, {
  ...SETTINGS,
  sense: group({ key: u8(), code: u8(), qualifier: u8() }),
});

/** The last block's address has 32 bits. */
function blocksOf(disc: Disk): number {
  return Math.min(2 ** 32 - 1, Math.floor(disc.size / replies.BLOCK_SIZE));
}

export class AtapiCdrom extends Device<typeof STATE> implements AtaDrive {
  readonly signature = { status: 0, error: ERROR.diagnosticsPassed, count: 1, lba: 0xeb_14_01 };
  readonly tray: DiscTray;
  private readonly access: DiskAccess;

  constructor(
    disc: Disk | undefined,
    private readonly options: DriveOptions,
  ) {
    super(STATE);
    this.tray = new DiscTray(disc);
    this.access = new DiskAccess(options.warn);
  }

  override reset(): void {
    super.reset();
    this.tray.reset();
  }

  protocolOf({ code, features }: AtaCommand): Protocol {
    return code === COMMAND.packet && features & PACKET_USES_DMA ? "dma" : "pio";
  }

  pacingOf({ code }: AtaCommand): Pacing {
    return { blockSize: code === COMMAND.packet ? "packet" : SECTOR_SIZE, bytesToWrite: 0 };
  }

  execute(command: AtaCommand, data: DataPhase): Outcome {
    switch (command.code) {
      case COMMAND.packet:
        return this.executePacket(new DataView(data.packet.buffer, data.packet.byteOffset), data);
      case COMMAND.identifyPacket:
        return data.send(identifyCdrom(this.options, this.state)) ? SUCCESS : ABORTED;
      case COMMAND.identify:
        return { ...this.signature, ...ABORTED };
      case COMMAND.deviceReset:
      case COMMAND.diagnose:
        return this.signature;
      default:
        return executeCommon(this.state, command);
    }
  }

  private executePacket(packet: DataView, data: DataPhase): Outcome {
    const { state: tray, loaded } = this.tray;
    const operation = packet.getUint8(0);
    if (tray.attention && !PAST_ATTENTION.has(operation)) {
      tray.attention = false;
      return this.finish(SENSE.discChanged);
    }
    switch (operation) {
      case OPERATION.requestSense: {
        const { key, code, qualifier } = this.state.sense;
        return this.reply(data, packet.getUint8(4), replies.senseData(key, code, qualifier));
      }
      case OPERATION.inquiry:
        // Bit 0 asks for a page of vital product data, and there is none.
        return this.reply(data, packet.getUint16(3), packet.getUint8(1) & 1 ? undefined : replies.inquiry());
      case OPERATION.getConfiguration: {
        const reply = replies.configuration(
          loaded && blocksOf(loaded),
          packet.getUint8(1) & 3,
          packet.getUint16(2),
        );
        return this.reply(data, packet.getUint16(7), reply);
      }
      case OPERATION.getEventStatus:
        return this.reply(data, packet.getUint16(7), this.pollEvents(packet));
      case OPERATION.modeSense:
        return this.reply(
          data,
          packet.getUint16(7),
          replies.modePages(packet.getUint8(2) & 0x3f, tray.locked),
        );
      case OPERATION.mechanismStatus:
        return this.reply(data, packet.getUint16(8), replies.mechanismStatus(tray.open));
      case OPERATION.startStop:
        return this.finish(this.moveTray(packet.getUint8(4)));
      case OPERATION.preventRemoval:
        tray.locked = (packet.getUint8(4) & 1) !== 0;
        return this.finish(SENSE.none);
      case OPERATION.setSpeed:
        return this.finish(SENSE.none);
      default:
        return loaded
          ? this.useDisc(loaded, packet, data)
          : this.finish(tray.open ? SENSE.trayOpen : SENSE.noDisc);
    }
  }

  private useDisc(disc: Disk, packet: DataView, data: DataPhase): Outcome {
    switch (packet.getUint8(0)) {
      case OPERATION.testUnitReady:
        return this.finish(SENSE.none);
      case OPERATION.readCapacity:
        return this.reply(data, Infinity, replies.capacity(blocksOf(disc)));
      case OPERATION.read10:
        return this.read(disc, packet.getUint32(2), packet.getUint16(7), data);
      case OPERATION.read12:
        return this.read(disc, packet.getUint32(2), packet.getUint32(6), data);
      case OPERATION.seek:
        return this.read(disc, packet.getUint32(2), 0, data);
      case OPERATION.readToc: {
        // Older hosts put the format in the top bits of the control byte.
        const format = packet.getUint8(2) & 0x0f || packet.getUint8(9) >> 6;
        const asTime = (packet.getUint8(1) & 2) !== 0;
        return this.reply(
          data,
          packet.getUint16(7),
          replies.tableOfContents(blocksOf(disc), format, packet.getUint8(6), asTime),
        );
      }
      case OPERATION.readDiscInformation:
        return this.reply(data, packet.getUint16(7), replies.discInformation());
      default:
        return this.finish(SENSE.unknownOperation);
    }
  }

  private read(disc: Disk, first: number, count: number, data: DataPhase): Outcome {
    if (first + count > blocksOf(disc)) return this.finish(SENSE.outOfRange);
    if (count === 0) return this.finish(SENSE.none);
    const senses = { done: SENSE.none, refused: SENSE.dataPhaseError, failed: SENSE.unreadable };
    return this.access
      .read(disc, first * replies.BLOCK_SIZE, count * replies.BLOCK_SIZE, data)
      .then((result) => this.finish(senses[result]));
  }

  private moveTray(flags: number): Sense {
    if (flags & START_STOP.powerCondition || !(flags & START_STOP.moveTray)) return SENSE.none;
    if (flags & START_STOP.start) this.tray.close();
    else if (this.tray.state.locked) return SENSE.removalPrevented;
    else this.tray.open();
    return SENSE.none;
  }

  private pollEvents(packet: DataView): replies.Reply | undefined {
    const polled = packet.getUint8(1) & 1;
    if (!polled) return undefined;
    if ((packet.getUint8(4) & (1 << replies.MEDIA_CLASS)) === 0) return replies.eventStatus();
    const { state, loaded } = this.tray;
    const [name, event = 0] = MEDIA_EVENTS.find(([candidate]) => state[candidate]) ?? [];
    if (name) state[name] = false;
    return replies.eventStatus({ event, open: state.open, present: loaded !== undefined });
  }

  /** No reply means that the request made no sense. The host takes as much of one as it has room for. */
  private reply(data: DataPhase, allocationLength: number, reply: replies.Reply | undefined): AtaResult {
    if (reply) data.send(Uint8Array.from(reply.slice(0, allocationLength)));
    return this.finish(reply ? SENSE.none : SENSE.invalidField);
  }

  private finish(sense: Sense): AtaResult {
    this.state.sense = { ...sense };
    return { ...(sense === SENSE.none ? SUCCESS : failure(sense.key << 4)), count: STATUS_PHASE };
  }
}
