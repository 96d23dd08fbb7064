/** The execution phase of the commands that touch a disk (82078 datasheet, section 6), a sector at a time. */

import { type Disk, SECTOR_SIZE } from "../../block/disk.ts";
import { bytes, Device, declareState, flag, oneOf, type StateOf, u8, unsigned } from "../../bus/device.ts";
import type { IsaDmaChannel } from "../isa-dma.ts";
import { type AccessResult, DiskAccess } from "../storage/disk-access.ts";
import type { FloppyDrive } from "./drive.ts";

export const ST0 = {
  equipmentCheck: 0x10,
  seekEnd: 0x20,
  abnormal: 0x40,
  invalid: 0x80,
  readyChanged: 0xc0,
} as const;
const ST1 = { missingAddressMark: 0x01, notWritable: 0x02, noData: 0x04, dataError: 0x20 } as const;
export const HEAD_SHIFT = 2;
/** 128 bytes, doubled twice. */
const SIZE_CODE = 2;
/** What the host gives for each sector that it formats: cylinder, head, sector and size code. */
const SECTOR_ID = { sector: 2, size: 4 } as const;

const STATE = declareState("floppy-execution", 1, {
  /** In `host`, the buffer is passing to or from the host. */
  phase: oneOf("idle", "disk", "host"),
  kind: oneOf("read", "write", "verify", "format", "identify"),
  unit: unsigned(2),
  cylinder: u8(),
  head: unsigned(1),
  sector: u8(),
  lastSector: u8(),
  multiTrack: flag(),
  usesDma: flag(),
  rate: unsigned(2),
  /** For formatting. */
  sectorsLeft: u8(),
  filler: u8(),
  buffer: bytes(SECTOR_SIZE),
  position: unsigned(10),
  terminalCount: flag(),
});

type State = StateOf<typeof STATE>;
export type Request = Pick<State, "kind" | "unit" | "head" | "usesDma" | "rate"> &
  Partial<Pick<State, "cylinder" | "sector" | "lastSector" | "multiTrack" | "sectorsLeft" | "filler">>;

export interface ExecutionWiring {
  readonly drives: readonly (FloppyDrive | undefined)[];
  readonly dma: IsaDmaChannel;
  readonly warn: (message: string) => void;
  /** Without DMA: the host may move a byte. */
  byteReady(): void;
  finished(result: number[]): void;
}

export class FloppyExecution extends Device<typeof STATE> {
  private readonly access: DiskAccess;
  /** The request that waits for the disk. There is none once the disk is idle. */
  private inFlight: { abandoned: boolean } | undefined;

  constructor(private readonly wiring: ExecutionWiring) {
    super(STATE);
    this.access = new DiskAccess(wiring.warn);
    wiring.dma.watch(() => this.continueDma());
  }

  override reset(): void {
    super.reset();
    if (this.inFlight) this.inFlight.abandoned = true;
  }

  /** Which way the host is to move a byte through the FIFO now, if at all. */
  get awaitedByte(): "in" | "out" | undefined {
    const { phase, usesDma, kind } = this.state;
    if (phase !== "host" || usesDma) return undefined;
    return kind === "read" ? "in" : "out";
  }

  start(request: Request): void {
    const { state } = this;
    const drive = this.wiring.drives[request.unit];
    // A command goes to the cylinder that it names, even with implied seeks off, as it does in QEMU.
    drive?.seek(request.cylinder ?? drive.state.cylinder);
    Object.assign(state, request, { cylinder: drive?.state.cylinder ?? 0, terminalCount: false });
    this.beginSector();
  }

  readByte(): number {
    const value = this.state.buffer[this.state.position] ?? 0;
    this.byteMoved();
    return value;
  }

  writeByte(value: number): void {
    this.state.buffer[this.state.position] = value;
    this.byteMoved();
  }

  private get drive(): FloppyDrive | undefined {
    return this.wiring.drives[this.state.unit];
  }

  private get bufferLength(): number {
    return this.state.kind === "format" ? SECTOR_ID.size : SECTOR_SIZE;
  }

  /** What stands in the command's way, as ST1 has it. Guests find a disk's density by trying each data rate. */
  private obstacle(): number {
    const { drive, state } = this;
    const format = drive?.format;
    if (!format || format.rate !== state.rate || state.head >= format.heads) return ST1.missingAddressMark;
    if ((state.kind === "write" || state.kind === "format") && !drive.disk?.writable) return ST1.notWritable;
    if (state.kind === "identify" || state.kind === "format") return 0;
    return drive.offsetOf(state) === undefined ? ST1.noData : 0;
  }

  private beginSector(): void {
    const { state } = this;
    const obstacle = this.obstacle();
    if (obstacle !== 0) return this.finish(obstacle);
    switch (state.kind) {
      case "identify":
        // The disk turns, and brings the next sector under the head.
        state.sector = (state.sector % (this.drive?.format?.sectorsPerTrack ?? 1)) + 1;
        return this.finish();
      case "verify":
        return this.nextSector();
      case "read":
        return this.useDisk();
      default:
        state.buffer.fill(0);
        return this.offerBuffer();
    }
  }

  private offerBuffer(): void {
    Object.assign(this.state, { phase: "host", position: 0 });
    if (this.state.usesDma) this.continueDma();
    else this.wiring.byteReady();
  }

  private continueDma(): void {
    const { state } = this;
    if (state.phase !== "host" || !state.usesDma) return;
    const { moved, terminal } = this.wiring.dma.transfer(
      state.buffer.subarray(state.position, this.bufferLength),
    );
    state.position += moved;
    state.terminalCount = terminal;
    if (terminal || state.position >= this.bufferLength) this.bufferDone();
  }

  private byteMoved(): void {
    if (++this.state.position < this.bufferLength) this.wiring.byteReady();
    else this.bufferDone();
  }

  private bufferDone(): void {
    const { state } = this;
    if (state.kind === "read") return this.nextSector();
    if (state.kind === "format") {
      state.sector = state.buffer[SECTOR_ID.sector];
      state.buffer.fill(state.filler);
    }
    this.useDisk();
  }

  private useDisk(): void {
    const { state, drive } = this;
    state.phase = "disk";
    // An abandoned write must not land on top of a later one.
    if (this.inFlight) return;
    const offset = drive?.offsetOf(state);
    const obstacle = this.obstacle();
    if (obstacle !== 0 || offset === undefined || !drive?.disk) return this.finish(obstacle || ST1.noData);
    if (offset >= drive.disk.size) return this.pastImage();
    const request = { abandoned: false };
    this.inFlight = request;
    void this.accessSector(drive.disk, offset, request).then((result) => {
      this.inFlight = undefined;
      if (!request.abandoned) this.diskDone(result);
      else if (state.phase === "disk") this.useDisk();
    });
  }

  private accessSector(
    disk: Disk,
    offset: number,
    request: { readonly abandoned: boolean },
  ): Promise<AccessResult> {
    const { buffer, kind } = this.state;
    return this.access[kind === "read" ? "read" : "write"](disk, offset, SECTOR_SIZE, {
      send: (source) => {
        if (!request.abandoned) buffer.set(source);
        return true;
      },
      receive: (target) => {
        target.set(buffer);
        return true;
      },
    });
  }

  /** The rest of a short image's disk is blank, and can't keep what is written. */
  private pastImage(): void {
    this.state.buffer.fill(0);
    if (this.state.kind === "read") this.offerBuffer();
    else this.finish(ST1.noData);
  }

  private diskDone(result: AccessResult): void {
    if (result !== "done") this.finish(ST1.dataError);
    else if (this.state.kind === "read") this.offerBuffer();
    else this.nextSector();
  }

  private nextSector(): void {
    const { state } = this;
    const goesOn = state.kind === "format" ? state.sectorsLeft > 1 : this.advance();
    state.sectorsLeft = Math.max(0, state.sectorsLeft - 1);
    if (goesOn && !state.terminalCount) this.beginSector();
    else this.finish();
  }

  /** Table 6-6: moves the address on, and returns whether the command reaches that far. */
  private advance(): boolean {
    const { state } = this;
    const format = this.drive?.format;
    if (state.sector !== state.lastSector && state.sector < (format?.sectorsPerTrack ?? 0)) {
      state.sector++;
      return true;
    }
    const turnsOver = state.multiTrack && state.head === 0 && format?.heads === 2;
    state.sector = 1;
    if (state.multiTrack) state.head = Number(turnsOver);
    if (!turnsOver) state.cylinder = (state.cylinder + 1) & 0xff;
    return turnsOver;
  }

  private finish(error = 0): void {
    const { unit, cylinder, head, sector } = this.state;
    this.state.phase = "idle";
    const status = (error === 0 ? 0 : ST0.abnormal) | (head << HEAD_SHIFT) | unit;
    this.wiring.finished([status, error, 0, cylinder, head, sector, SIZE_CODE]);
  }
}
