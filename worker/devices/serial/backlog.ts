interface Chunk {
  bytes: Uint8Array;
  readonly onTaken?: () => void;
}

/** Input that the host has sent and the UART has had no room for yet. */
export class Backlog {
  private readonly chunks: Chunk[] = [];

  get empty(): boolean {
    return this.chunks.length === 0;
  }

  /** Resolves once the last of the bytes has been taken. */
  append(bytes: Uint8Array): Promise<void> {
    return new Promise((onTaken) => this.chunks.push({ bytes: new Uint8Array(bytes), onTaken }));
  }

  contents(): Uint8Array {
    return Uint8Array.from(this.chunks.flatMap((chunk) => Array.from(chunk.bytes)));
  }

  replace(bytes: Uint8Array): void {
    for (const chunk of this.chunks.splice(0)) chunk.onTaken?.();
    if (bytes.length > 0) this.chunks.push({ bytes });
  }

  putBack(bytes: readonly number[]): void {
    if (bytes.length > 0) this.chunks.unshift({ bytes: Uint8Array.from(bytes) });
  }

  /** Tops `fifo` up to `capacity`. */
  fill(fifo: number[], capacity: number): void {
    while (fifo.length < capacity && !this.empty) {
      const [chunk] = this.chunks;
      const room = capacity - fifo.length;
      fifo.push(...chunk.bytes.subarray(0, room));
      chunk.bytes = chunk.bytes.subarray(room);
      if (chunk.bytes.length === 0) this.chunks.shift()?.onTaken?.();
    }
  }
}
