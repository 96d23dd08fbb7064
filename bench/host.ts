/** What Linux's /proc says about the host and its processes (proc(5)). */

import { existsSync, readFileSync } from "node:fs";
import { cpus, release, totalmem, type } from "node:os";

/** `USER_HZ`, which is the same on every architecture that Node runs on. */
const TICKS_PER_SECOND = 100;
const KIB_PER_MIB = 1024;
const GIB = 2 ** 30;

/** Passes over processes that have ended. */
function readEach(processIds: number[], file: string): string[] {
  return processIds
    .map((id) => `/proc/${id}/${file}`)
    .filter((path) => existsSync(path))
    .map((path) => readFileSync(path, "utf8"));
}

/** User and system time, of all the processes together. */
export function cpuSeconds(processIds: number[]): number {
  const ticks = readEach(processIds, "stat").map((line) => {
    const [user, system] = line.slice(line.lastIndexOf(")")).split(" ").slice(12).map(Number);
    return user + system;
  });
  return ticks.reduce((sum, each) => sum + each, 0) / TICKS_PER_SECOND;
}

/** Of the largest process, which is the one that holds the machine. */
export function residentMiB(processIds: number[], when: "now" | "peak"): number {
  const field = when === "now" ? /^VmRSS:\s*(\d+)/m : /^VmHWM:\s*(\d+)/m;
  const sizes = readEach(processIds, "status").map((text) => Number(field.exec(text)?.[1] ?? 0));
  return Math.max(...sizes) / KIB_PER_MIB;
}

export function describeHost(): string {
  const memory = Math.round(totalmem() / GIB);
  return `${cpus()[0].model}, ${cpus().length} threads, ${memory} GiB, ${type()} ${release()}`;
}
