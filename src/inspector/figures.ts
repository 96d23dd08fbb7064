import { MILLISECOND, SECOND } from "../../worker/bus/clock.ts";
import { hex } from "../../worker/inspect/fields.ts";

export function formatAddress(address: number | bigint, digits = 8): string {
  return `0x${hex(address, digits)}`;
}

export function formatDuration(nanoseconds: number): string {
  const milliseconds = Math.round(nanoseconds / MILLISECOND);
  return milliseconds < 1000 ? `${milliseconds} ms` : `${(nanoseconds / SECOND).toFixed(2)} s`;
}
