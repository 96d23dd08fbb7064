/** Runs trials on the host CPU, through the program in native/. */

import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { PAGE_SIZE } from "../../../bus/layout.ts";
import {
  BACKGROUND,
  encodeLimit,
  LOCAL_SEGMENTS,
  REGIONS,
  type Segment,
  WINDOW,
  WINDOW_PAGES,
} from "./address-space.ts";
import { type Patch, SNAPSHOT_SIZE, Snapshot, type State, type Trial } from "./snapshot.ts";

const SOURCES = ["runner.c", "switch.S"].map((name) => join(import.meta.dirname, "native", name));
const BUILD_FOLDER = join(import.meta.dirname, "../../../../.cache/differential");
/** A case replaces FS, through which a stack protector and lazy binding would both read. */
const COMPILER_FLAGS = ["-O2", "-Wall", "-fPIE", "-pie", "-fno-stack-protector", "-Wl,-z,now"];

const LDT_ENTRIES = 16;
const PATCH_HEADER_SIZE = 8;
const EXIT_UNSUPPORTED = 2;
const TIME_LIMIT_MS = 60_000;

let runner: string | undefined;

function buildRunner(): string {
  const digest = createHash("sha256");
  SOURCES.forEach((source) => digest.update(readFileSync(source)));
  const path = join(BUILD_FOLDER, `runner-${digest.digest("hex").slice(0, 16)}`);
  if (!existsSync(path)) {
    const unfinished = `${path}.${process.pid}`;
    mkdirSync(BUILD_FOLDER, { recursive: true });
    execFileSync("gcc", [...COMPILER_FLAGS, "-o", unfinished, ...SOURCES]);
    renameSync(unfinished, path);
  }
  return path;
}

function words(...values: number[]): Uint8Array {
  return new Uint8Array(Uint32Array.from(values).buffer);
}

/** Linux's `struct user_desc`. */
function describeSegment(index: number, segment: Segment | undefined): Uint8Array {
  const [WIDE, RESTRICTED, IN_PAGES, ABSENT] = [1, 8, 16, 32];
  if (!segment) {
    return words(index, 0, 0, RESTRICTED | ABSENT);
  }
  const { field, inPages } = encodeLimit(segment);
  let bits = ["data", "expand-down", "code"].indexOf(segment.kind) << 1;
  bits |= (segment.bits === 32 ? WIDE : 0) | (segment.restricted ? RESTRICTED : 0);
  bits |= (inPages ? IN_PAGES : 0) | (segment.absent ? ABSENT : 0);
  return words(index, segment.base, field, bits);
}

function describeSetup(): Uint8Array {
  const protections = new Uint8Array(WINDOW_PAGES);
  for (const { start, end, protection } of REGIONS) {
    protections.fill(protection, (start - WINDOW) / PAGE_SIZE, (end - WINDOW) / PAGE_SIZE);
  }
  const table = Array.from({ length: LDT_ENTRIES }, (_, index) =>
    describeSegment(index, LOCAL_SEGMENTS[index]),
  );
  return Buffer.concat([words(WINDOW), protections, ...table, BACKGROUND]);
}

function encodeCase({ snapshot, patches }: State, code: Patch): Uint8Array {
  const all = [code, ...patches];
  const size = all.reduce((sum, { bytes }) => sum + PATCH_HEADER_SIZE + bytes.length, SNAPSHOT_SIZE);
  const encoded = Buffer.allocUnsafe(size + PATCH_HEADER_SIZE).fill(0, size);
  encoded.set(snapshot.bytes);
  let position = SNAPSHOT_SIZE;
  for (const { address, bytes } of all) {
    position = encoded.writeUint32LE(address, position);
    position = encoded.writeUint32LE(bytes.length, position);
    encoded.set(bytes, position);
    position += bytes.length;
  }
  return encoded;
}

class OutcomeReader {
  private position = 0;

  constructor(private readonly output: Buffer) {}

  next(): State {
    const snapshot = new Snapshot(this.take(SNAPSHOT_SIZE));
    const patches: Patch[] = [];
    for (;;) {
      const address = this.output.readUint32LE(this.position);
      const length = this.output.readUint32LE(this.position + 4);
      this.position += PATCH_HEADER_SIZE;
      if (length === 0) {
        return { snapshot, patches };
      }
      patches.push({ address, bytes: this.take(length) });
    }
  }

  private take(length: number): Uint8Array {
    this.position += length;
    return this.output.subarray(this.position - length, this.position);
  }
}

function spawnRunner(cases: Uint8Array[]) {
  runner ??= buildRunner();
  const input = Buffer.concat([describeSetup(), ...cases]);
  return spawnSync(runner, { input, maxBuffer: Infinity, timeout: TIME_LIMIT_MS });
}

/** Why this host can't serve as the reference, if it can't. */
export function hostObstacle(): string | undefined {
  if (process.platform !== "linux" || process.arch !== "x64") {
    return `the reference must be an x86-64 CPU under Linux, not ${process.arch} under ${process.platform}`;
  }
  const { status, stderr } = spawnRunner([]);
  return status === EXIT_UNSUPPORTED ? `the host's kernel refuses ${stderr.toString().trim()}` : undefined;
}

/** For each trial, the outcome of each input. */
export function runOnHost(trials: readonly Trial[]): State[][] {
  const cases = trials.flatMap(({ inputs, code }) => inputs.map((input) => encodeCase(input, code)));
  const { status, signal, stdout, stderr } = spawnRunner(cases);
  if (status !== 0) {
    throw new Error(`the native runner ended with ${signal ?? status}: ${stderr.toString()}`);
  }
  const reader = new OutcomeReader(stdout);
  return trials.map(({ inputs }) => inputs.map(() => reader.next()));
}
