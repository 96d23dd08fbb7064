/** The machine's only source of randomness. */
export function fillRandom(bytes: Uint8Array): void {
  // Browsers refuse to fill a view of shared memory.
  bytes.set(crypto.getRandomValues(new Uint8Array(bytes.length)));
}
