import { MemoryFile } from "../memory-file.ts";

interface Write {
  readonly offset: number;
  readonly bytes: Uint8Array;
}

/** A file that can run out of space, and can tell what a power cut would have left of it. */
export class RecordingFile extends MemoryFile {
  /** The writes between one flush and the next. */
  readonly epochs: Write[][] = [[]];
  quota = Infinity;
  private readonly initial: Uint8Array;

  constructor(name: string, bytes: Uint8Array = new Uint8Array()) {
    super(name, new Uint8Array(bytes));
    this.initial = bytes;
  }

  override async write(offset: number, source: Uint8Array) {
    if (offset + source.length > this.quota) throw new Error("The quota is full");
    this.epochs[this.epochs.length - 1].push({ offset, bytes: new Uint8Array(source) });
    await super.write(offset, source);
  }

  override async flush() {
    this.epochs.push([]);
  }

  /** All that was flushed before an epoch, and those of its writes that `survives` picks. */
  async afterCutIn(epoch: number, survives: (index: number) => boolean) {
    const file = new MemoryFile(this.name, new Uint8Array(this.initial));
    const writes = [
      ...this.epochs.slice(0, epoch).flat(),
      ...this.epochs[epoch].filter((_, index) => survives(index)),
    ];
    for (const { offset, bytes } of writes) await file.write(offset, bytes);
    return file.bytes;
  }
}
