import { ByteWriter } from "../byte-writer.ts";

const COMMAND = { allocate: 1, addPointer: 2, addChecksum: 3, writePointer: 4 } as const;
const ZONE = { high: 1, "f-segment": 2 } as const;
const RECORD_SIZE = 128;
const NAME_SIZE = 56;

/** The script in `etc/table-loader`, which tells firmware how to place fw_cfg files and link them. */
export class TableLoader {
  private readonly script = new ByteWriter();

  /** Must precede any other use of the file. */
  allocate(file: string, alignment: number, zone: keyof typeof ZONE): void {
    this.command(COMMAND.allocate, file).u32(alignment).u8(ZONE[zone]).alignTo(RECORD_SIZE);
  }

  /** Adds the address of `target` to the integer at `offset` in `file`. */
  addPointer(file: string, offset: number, size: number, target: string): void {
    this.command(COMMAND.addPointer, file).text(target, NAME_SIZE).u32(offset).u8(size).alignTo(RECORD_SIZE);
  }

  /** Must follow every pointer in the range. The byte at `offset` must start as zero. */
  addChecksum(file: string, offset: number, start: number, length: number): void {
    this.command(COMMAND.addChecksum, file).u32(offset).u32(start).u32(length).alignTo(RECORD_SIZE);
  }

  /** Has the firmware write the address of `offset` in `target` to the start of `file`, a writable one. */
  writePointer(file: string, size: number, target: string, offset: number): void {
    const record = this.command(COMMAND.writePointer, file).text(target, NAME_SIZE);
    record.u32(0).u32(offset).u8(size).alignTo(RECORD_SIZE);
  }

  finish(): Uint8Array {
    return this.script.finish();
  }

  private command(command: number, file: string): ByteWriter {
    return this.script.u32(command).text(file, NAME_SIZE);
  }
}
