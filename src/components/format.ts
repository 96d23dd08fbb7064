const UNITS = ["bytes", "KiB", "MiB", "GiB", "TiB"];
const STEP = 1024;

export function formatSize(bytes: number): string {
  if (bytes === 1) return "1 byte";
  let amount = bytes;
  let unit = 0;
  while (amount >= STEP && unit < UNITS.length - 1) {
    amount /= STEP;
    unit++;
  }
  return `${Number(amount.toFixed(amount < 100 ? 1 : 0))} ${UNITS[unit]}`;
}

export function formatMips(mips: number): string {
  return `${mips.toFixed(mips < 10 ? 1 : 0)} MIPS`;
}

/** `time` counts milliseconds since 1970. */
export function formatTime(time: number, timeStyle: "short" | "medium" = "short"): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle });
}
