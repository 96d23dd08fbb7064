import { getUint64, LITTLE_ENDIAN } from "../../block/bytes.ts";
import { viewOf } from "../../bus/bytes.ts";
import { UserError } from "../../bus/user-error.ts";
import { ByteWriter } from "../byte-writer.ts";
import { GUID_SIZE, guidText } from "../uuid.ts";

/** As EDK II prints a number. */
export function hexNumber(value: number | bigint): string {
  return `0x${value.toString(16).toUpperCase()}`;
}

/** UCS-2, with a terminator. */
export function wideBytes(text: string): Uint8Array {
  const writer = new ByteWriter();
  for (let index = 0; index < text.length; index++) writer.u16(text.charCodeAt(index));
  return writer.u16(0).finish();
}

/** Reads an untrusted little-endian structure. Its errors name the structure and the field. */
export class FieldReader {
  constructor(
    private readonly source: Uint8Array,
    readonly where: string,
    public position = 0,
  ) {}

  get remaining(): number {
    return this.source.length - this.position;
  }

  malformed(field: string, problem: string): UserError {
    return new UserError(`${this.where}: ${field} ${problem}.`);
  }

  bytes(field: string, length: number): Uint8Array {
    if (length > this.remaining) throw this.malformed(field, "is cut off");
    this.position += length;
    return this.source.subarray(this.position - length, this.position);
  }

  /** As many bytes as `sizeField` has announced. */
  sized(sizeField: string, length: number): Uint8Array {
    if (length > this.remaining) {
      throw this.malformed(sizeField, `asks for ${length} bytes, but only ${this.remaining} are left`);
    }
    return this.bytes(sizeField, length);
  }

  rest(): Uint8Array {
    return this.bytes("the rest", this.remaining);
  }

  u8(field: string): number {
    return this.bytes(field, 1)[0];
  }

  u16(field: string): number {
    return viewOf(this.bytes(field, 2)).getUint16(0, LITTLE_ENDIAN);
  }

  u32(field: string): number {
    return viewOf(this.bytes(field, 4)).getUint32(0, LITTLE_ENDIAN);
  }

  u64(field: string): number {
    return getUint64(viewOf(this.bytes(field, 8)), 0, LITTLE_ENDIAN);
  }

  guid(field: string): string {
    return guidText(this.bytes(field, GUID_SIZE));
  }

  /** UCS-2, up to its terminator. */
  wideText(field: string): string {
    let text = "";
    while (this.remaining >= 2) {
      const unit = this.u16(field);
      if (unit === 0) return text;
      text += String.fromCharCode(unit);
    }
    throw this.malformed(field, "has no terminator");
  }
}
