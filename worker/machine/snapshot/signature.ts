/** As in PNG, the first and last bytes show a transfer that dropped the high bit or changed line ends. */
export const SNAPSHOT_MAGIC = new Uint8Array([0x89, ...new TextEncoder().encode("FIRMSNAP\r\n"), 0x1a]);

/** Whether a file that starts with `head` is a snapshot. `SNAPSHOT_MAGIC.length` bytes are enough. */
export function isSnapshot(head: Uint8Array): boolean {
  return SNAPSHOT_MAGIC.every((byte, index) => head[index] === byte);
}
