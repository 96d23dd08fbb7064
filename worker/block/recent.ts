/** Keeps the most recently used results of a load. Callers that ask at the same time share one load. */
export class RecentCache<Value> {
  private readonly entries = new Map<number, Promise<Value>>();
  private newest: number | undefined;

  constructor(private readonly capacity: number) {}

  get(key: number, load: () => Promise<Value>): Promise<Value> {
    const known = this.entries.get(key);
    if (known && key === this.newest) {
      return known;
    }
    const value = known ?? load();
    this.set(key, value);
    if (!known) {
      value.catch(() => this.entries.delete(key));
    }
    return value;
  }

  set(key: number, value: Promise<Value>): void {
    // A map keeps the order of insertion, so its first key is the least recently used.
    this.entries.delete(key);
    this.entries.set(key, value);
    this.newest = key;
    if (this.entries.size > this.capacity) {
      const [oldest] = this.entries.keys();
      this.entries.delete(oldest);
    }
  }
}
