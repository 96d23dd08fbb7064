/** Waits for `wait`, but no longer than `milliseconds`. */
export function atMost(milliseconds: number, wait: Promise<void>): Promise<void> {
  return Promise.race([wait, new Promise<void>((resolve) => setTimeout(resolve, milliseconds))]);
}
