/** Numbers as QEMU's monitors read and write them. */

/** Without a prefix, and with zeros in front up to `digits`. */
export function hex(value: number | bigint, digits = 0): string {
  return value.toString(16).padStart(digits, "0");
}

/** As C writes one: hexadecimal after `0x`, octal after `0`, and otherwise decimal. */
export function parseCInteger(text: string): bigint | undefined {
  if (/^(0x[\da-f]+|[1-9]\d*)$/i.test(text)) return BigInt(text);
  return /^0[0-7]*$/.test(text) ? BigInt(`0o${text}`) : undefined;
}
