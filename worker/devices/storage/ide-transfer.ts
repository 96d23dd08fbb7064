/**
 * The command that is under way on a parallel cable. Its data passes through a buffer, a part at a time, at the
 * pace of the host, so that all there is to a half-done command is in the declared state.
 */

import { SECTOR_SIZE } from "../../block/disk.ts";
import {
  bytes,
  byteString,
  Device,
  declareState,
  flag,
  group,
  oneOf,
  u8,
  u16,
  u32,
  unsigned,
} from "../../bus/device.ts";
import { KIB } from "../../bus/layout.ts";
import {
  ABORTED,
  type AtaCommand,
  type AtaDrive,
  type AtaResult,
  type DataPhase,
  failed,
  IDLE,
  STATUS,
} from "./ata.ts";
import type { IdeBusMaster } from "./ide-bus-master.ts";

const BUFFER_SIZE = 256 * KIB;
const PACKET_SIZE = 12;
const LARGEST_PACKET_BLOCK = 0xfffe;
/** A packet device says in the count register what it wants. */
const REASON = { packet: 0x01, dataIn: 0x02 } as const;
const WANTS_DATA = { status: IDLE | STATUS.dataRequest, error: 0 } as const;

const STATE = declareState("ide-transfer", 1, {
  /** In `drive` the drive is at work. In the three after it, the host is to empty or fill the buffer. */
  phase: oneOf("idle", "drive", "packet", "in", "out"),
  unit: unsigned(1),
  command: group({ code: u8(), features: u16(), count: u16(), lba: unsigned(48), device: u8() }),
  packet: bytes(PACKET_SIZE),
  isPacket: flag(),
  usesDma: flag(),
  blockSize: u16(),
  /** The length of the command's data on the medium, and where in that the buffer starts. */
  total: unsigned(48),
  offset: unsigned(48),
  buffer: byteString(),
  position: u32(),
  blockEnd: u32(),
  /** What the drive shows once the host has taken the last byte. */
  finalCount: u16(),
});

export interface Cable {
  readonly drives: readonly (AtaDrive | undefined)[];
  readonly busMaster: IdeBusMaster;
  show(unit: number, registers: AtaResult): void;
  interrupt(): void;
}

export class IdeTransfer extends Device<typeof STATE> {
  private readonly storage = new Uint8Array(BUFFER_SIZE);
  /** The execution that waits for the disk. There is none once the disk is idle. */
  private inFlight: { abandoned: boolean } | undefined;

  constructor(private readonly cable: Cable) {
    super(STATE);
  }

  override reset(): void {
    super.reset();
    this.abandon();
  }

  override restored(): void {
    const { phase, position, blockEnd, buffer, offset, total } = this.state;
    const fits = buffer.length <= BUFFER_SIZE && blockEnd <= buffer.length && offset <= total;
    if (phase !== "idle" && !(fits && position <= blockEnd))
      throw new Error("the transfer is outside its buffer");
  }

  abandon(): void {
    if (this.inFlight) this.inFlight.abandoned = true;
    this.state.phase = "idle";
    this.useBuffer(0);
  }

  start(unit: number, drive: AtaDrive, command: AtaCommand): void {
    this.abandon();
    const protocol = drive.protocolOf(command);
    const { blockSize, bytesToWrite } = drive.pacingOf(command);
    const isPacket = blockSize === "packet";
    Object.assign(this.state, {
      unit,
      command,
      isPacket,
      usesDma: protocol === "dma",
      total: bytesToWrite,
      offset: 0,
    });
    // The host's limit is in the two upper address registers, and blocks other than the last are even.
    this.state.blockSize = isPacket
      ? (command.lba >> 8) & LARGEST_PACKET_BLOCK || LARGEST_PACKET_BLOCK
      : blockSize;
    if (protocol === "queued") this.finish(ABORTED);
    else if (isPacket) this.askForPacket();
    else if (bytesToWrite > 0) this.askForData();
    else this.execute();
  }

  /** How many bytes of the current block have yet to pass through the data port. */
  available(direction: "in" | "out"): number {
    const { phase, usesDma, position, blockEnd } = this.state;
    const isOpen = phase === "packet" ? direction === "out" : phase === direction && !usesDma;
    return isOpen ? blockEnd - position : 0;
  }

  /** That many bytes have passed through the data port. */
  advance(length: number): void {
    const { state } = this;
    state.position = Math.min(state.position + length, state.blockEnd);
    if (state.position < state.blockEnd) return;
    if (state.position < state.buffer.length) this.offerBlock();
    else this.bufferDone();
  }

  /** Lets the bus master move what it can. */
  continueDma(): void {
    const { state } = this;
    if (!state.usesDma || (state.phase !== "in" && state.phase !== "out")) return;
    const direction = state.phase === "in" ? "write" : "read";
    state.position += this.cable.busMaster.move(direction, state.buffer.subarray(state.position));
    if (state.position === state.buffer.length) this.bufferDone();
  }

  private useBuffer(length: number): void {
    this.state.buffer = this.storage.subarray(0, length);
    this.state.position = 0;
    this.state.blockEnd = length;
  }

  private askForPacket(): void {
    this.state.phase = "packet";
    this.useBuffer(PACKET_SIZE);
    this.show({ ...WANTS_DATA, count: REASON.packet });
  }

  private askForData(): void {
    const { state } = this;
    this.useBuffer(Math.min(BUFFER_SIZE, state.total - state.offset));
    this.offerBuffer("out");
  }

  private offerBuffer(phase: "in" | "out"): void {
    this.state.phase = phase;
    if (!this.state.usesDma) return this.offerBlock();
    this.show(WANTS_DATA);
    this.continueDma();
  }

  private offerBlock(): void {
    const { state } = this;
    const length = Math.min(state.blockSize || SECTOR_SIZE, state.buffer.length - state.position);
    state.blockEnd = state.position + length;
    this.show(state.isPacket ? { ...WANTS_DATA, count: REASON.dataIn, lba: length << 8 } : WANTS_DATA);
    // The host polls for the first block that it is to write.
    if (state.phase === "in" || state.offset + state.position > 0) this.cable.interrupt();
  }

  private bufferDone(): void {
    const { state } = this;
    if (state.phase === "packet") state.packet.set(state.buffer.subarray(0, PACKET_SIZE));
    if (state.phase !== "in") return this.execute();
    state.offset += state.buffer.length;
    if (state.offset < state.total) return this.execute();
    // After ATA's PIO, the host knows by itself that it has read everything.
    this.finish({ status: IDLE, error: 0, count: state.finalCount }, state.isPacket || state.usesDma);
  }

  /** Has the drive fill the buffer, or take what is in it. */
  private execute(): void {
    const { state } = this;
    const drive = this.cable.drives[state.unit];
    state.phase = "drive";
    this.show({ status: IDLE | STATUS.busy, error: 0 });
    // An abandoned write must not land on top of a later one.
    if (this.inFlight || !drive) return;
    const writes = drive.pacingOf(state.command).bytesToWrite > 0;
    if (!writes) this.useBuffer(0);
    const execution = { abandoned: false };
    const outcome = drive.execute(state.command, this.dataPhase(execution));
    if (!(outcome instanceof Promise)) return this.executed(outcome, writes);
    this.inFlight = execution;
    void outcome.then((result) => {
      this.inFlight = undefined;
      if (!execution.abandoned) this.executed(result, writes);
      else if (state.phase === "drive") this.execute();
    });
  }

  private dataPhase(execution: { readonly abandoned: boolean }): DataPhase {
    const { state } = this;
    return {
      packet: state.packet,
      choosePart: (total) => {
        state.total = total;
        return { offset: state.offset, length: Math.max(0, Math.min(BUFFER_SIZE, total - state.offset)) };
      },
      send: (source) => {
        if (execution.abandoned) return false;
        this.useBuffer(source.length);
        state.buffer.set(source);
        return true;
      },
      receive: (target) => {
        target.set(state.buffer.subarray(0, target.length));
        return true;
      },
    };
  }

  private executed(result: AtaResult, wrote: boolean): void {
    const { state } = this;
    if (failed(result) || state.buffer.length === 0) return this.finish(result);
    // A disk counts its sectors down.
    state.finalCount = result.count ?? 0;
    if (!wrote) return this.offerBuffer("in");
    state.offset += state.buffer.length;
    if (state.offset < state.total) this.askForData();
    else this.finish({ ...result, count: state.finalCount });
  }

  private finish(result: AtaResult, interrupts = true): void {
    this.abandon();
    this.show(result);
    if (interrupts) this.cable.interrupt();
  }

  private show(registers: AtaResult): void {
    this.cable.show(this.state.unit, registers);
  }
}
