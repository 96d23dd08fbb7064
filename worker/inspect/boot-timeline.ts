/** Follows a boot through what a DEBUG build of EDK II writes to the debug port. */

import type { ByteSink } from "../bus/byte-sink.ts";

export const PHASES = ["SEC", "PEI", "DXE", "BDS", "OS"] as const;
export type Phase = (typeof PHASES)[number];

/** All times are the guest's, in nanoseconds since the latest reset. */
export interface PhaseStart {
  readonly phase: Phase;
  readonly time: number;
}

/** A PEIM, a driver or an application. */
export interface LoadedImage {
  /** Empty for an image without debug information. */
  readonly name: string;
  readonly phase: Phase;
  readonly time: number;
  readonly address: number;
  readonly entryPoint: number;
  /** Logged from DXE on. */
  size?: number;
  /** The status that its entry point failed with. The firmware has then unloaded it. */
  failure?: string;
}

export interface Boot {
  readonly phases: readonly PhaseStart[];
  readonly images: readonly LoadedImage[];
}

const LONGEST_LINE = 256;
const MOST_IMAGES = 1000;
const LINE_FEED = 0x0a;
const SPACE = 0x20;

const PHASE_MARKS: readonly (readonly [Phase, RegExp])[] = [
  ["SEC", /^SecCoreStartupWithStack\(/],
  ["PEI", /^(Register PPI Notify|Install PPI|Loading PEIM)/],
  ["DXE", /^Loading (DXE CORE|driver)/],
  ["BDS", /^\[Bds\] ?Entry/],
  ["OS", /^(MpInitChangeApLoopCallback\(\) done|\w+ExitBoot: )/],
];
const LOADED = /^Loading (?:PEIM|driver|SMM driver) at 0x(\w+) EntryPoint=0x(\w+) ?(.*)/;
const EXTENT = /^ {2}- 0x(\w+) - 0x(\w+)$/;
const FAILED = /^Error: (?:SMM image|Image) at (\w+) start failed: (.*)/;
const PROTECTION_CHANGED = /^SetUefiImageMemoryAttributes - 0x(\w+) - 0x(\w+) /;

function hexadecimal(digits: string): number {
  return Number.parseInt(digits, 16) || 0;
}

export class BootTimeline implements ByteSink {
  /** Called by `put` before a new image has run, and by `restart`. */
  onImagesChanged: (() => void) | undefined;
  private readonly line = new Uint8Array(LONGEST_LINE);
  private readonly decoder = new TextDecoder();
  private length = 0;
  private origin = 0;
  private phases: PhaseStart[] = [];
  private images: LoadedImage[] = [];

  constructor(private readonly clock: () => number) {}

  get boot(): Boot {
    return { phases: this.phases, images: this.images };
  }

  /** To be called at every reset and power-on. */
  restart(): void {
    this.origin = this.clock();
    this.length = 0;
    this.phases = [];
    this.images = [];
    this.onImagesChanged?.();
  }

  put(byte: number): void {
    if (byte === LINE_FEED) {
      this.read(this.decoder.decode(this.line.subarray(0, this.length)));
      this.length = 0;
    } else if (byte >= SPACE && this.length < LONGEST_LINE) {
      this.line[this.length++] = byte;
    }
  }

  private get elapsed(): number {
    return this.clock() - this.origin;
  }

  private get phase(): Phase | undefined {
    return this.phases.at(-1)?.phase;
  }

  private read(line: string): void {
    for (const [phase, mark] of PHASE_MARKS) {
      if (mark.test(line)) this.enter(phase);
    }
    const loaded = LOADED.exec(line);
    if (loaded) return this.add(hexadecimal(loaded[1]), hexadecimal(loaded[2]), loaded[3]);

    const [, address, detail] = EXTENT.exec(line) ?? FAILED.exec(line) ?? PROTECTION_CHANGED.exec(line) ?? [];
    if (!address) return;
    const start = hexadecimal(address);
    const image = this.images.findLast((candidate) => candidate.address === start);
    if (!image) return;
    if (EXTENT.test(line)) image.size = hexadecimal(detail);
    else if (FAILED.test(line)) image.failure = detail;
    else if (this.endsBootServices(image, hexadecimal(detail))) this.enter("OS");
  }

  /** ExitBootServices logs nothing of its own, but it lifts the protection of each runtime driver as a whole. */
  private endsBootServices(image: LoadedImage, size: number): boolean {
    return this.phase === "BDS" && image.phase === "DXE" && image.size === size;
  }

  /** Phases only advance: a resume from S3 goes through SEC and PEI again, within the OS's life. */
  private enter(phase: Phase): void {
    if (this.phase && PHASES.indexOf(phase) <= PHASES.indexOf(this.phase)) return;
    this.phases.push({ phase, time: phase === "SEC" ? 0 : this.elapsed });
  }

  private add(address: number, entryPoint: number, file: string): void {
    if (this.images.length === MOST_IMAGES) return;
    const name = file.trim().replace(/\.efi$/, "");
    this.images.push({ name, phase: this.phase ?? "DXE", time: this.elapsed, address, entryPoint });
    this.onImagesChanged?.();
  }
}
