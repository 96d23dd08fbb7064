/** Gives 0 for what has no digits, such as the year of a date that is out of range. */
export function toBcd(value: number): number {
  return value > 0 ? (toBcd(Math.floor(value / 10)) << 4) | (value % 10) : 0;
}

export function fromBcd(digits: number): number {
  return digits === 0 ? 0 : fromBcd(digits >> 4) * 10 + (digits & 0xf);
}
