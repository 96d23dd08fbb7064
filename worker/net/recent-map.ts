/** A table of bounded size, which makes room by forgetting the entry that was set longest ago. */
export class RecentMap<Key, Value> {
  private readonly entries = new Map<Key, Value>();

  /** `release` is told of each value that leaves the table. */
  constructor(
    private readonly capacity: number,
    private readonly release: (value: Value) => void = () => {},
  ) {}

  get(key: Key): Value | undefined {
    return this.entries.get(key);
  }

  values(): Iterable<Value> {
    return this.entries.values();
  }

  set(key: Key, value: Value): void {
    if (this.entries.get(key) === value) this.entries.delete(key);
    else this.delete(key);
    if (this.entries.size === this.capacity) {
      const [oldest] = this.entries.keys();
      this.delete(oldest);
    }
    this.entries.set(key, value);
  }

  delete(key: Key): void {
    const value = this.entries.get(key);
    this.entries.delete(key);
    if (value !== undefined) this.release(value);
  }

  clear(): void {
    for (const key of this.entries.keys()) this.delete(key);
  }
}
