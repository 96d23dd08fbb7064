import { ByteWriter } from "../byte-writer.ts";

export const OEM_ID = "FIRMAM";
export const CHECKSUM_OFFSET = 9;

const OEM_TABLE_ID = "FIRMAMNT";
const CREATOR_ID = "FRMT";
const LENGTH_OFFSET = 4;

/** A field that holds an offset into a file, until the loader makes an address of it. */
export interface Pointer {
  readonly offset: number;
  readonly size: 4 | 8;
  /** The file of the tables themselves, when absent. */
  readonly file?: string;
}

/** A system description table (ACPI 6.5, section 5.2.6). Its checksum is left to the loader. */
export class Table extends ByteWriter {
  readonly pointers: Pointer[] = [];

  constructor(signature: string, revision: number) {
    super();
    this.text(signature, 4).u32(0).u8(revision).u8(0);
    this.text(OEM_ID, 6).text(OEM_TABLE_ID, 8).u32(1).text(CREATOR_ID, 4).u32(1);
  }

  pointer(target: number, size: 4 | 8, file?: string): this {
    this.pointers.push({ offset: this.length, size, file });
    return this.integer(target, size);
  }

  override finish(): Uint8Array {
    const bytes = super.finish();
    new DataView(bytes.buffer).setUint32(LENGTH_OFFSET, bytes.length, true);
    return bytes;
  }
}
