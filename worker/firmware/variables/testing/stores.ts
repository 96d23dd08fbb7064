import { ByteWriter } from "../../byte-writer.ts";
import { guidBytes } from "../../uuid.ts";
import { VariableStore } from "../store.ts";

export const FIRST_RECORD = 100;
const VOLUME_HEADER_SIZE = 72;
const SIGNATURES = {
  plain: "ddcf3616-3275-4164-98b6-fe85707ffe7d",
  authenticated: "aaf32c78-947b-439a-a180-2e144ec37792",
};

export function guestFile(name: string) {
  return new URL(`../../../../public/guests/${name}`, import.meta.url);
}

export function blankStore(format: keyof typeof SIGNATURES, size = 1024) {
  const headers = new ByteWriter().zeros(16).bytes(guidBytes("fff12b8d-7696-4c8b-a985-2747075b4f50"));
  headers.u64(size).text("_FVH").u32(0).u16(VOLUME_HEADER_SIZE);
  const sum = new Uint16Array(headers.finish().buffer).reduce((total, word) => total + word, 0);
  headers.u16(-sum & 0xffff).alignTo(VOLUME_HEADER_SIZE);
  headers
    .bytes(guidBytes(SIGNATURES[format]))
    .u32(size - VOLUME_HEADER_SIZE)
    .bytes([0x5a, 0xfe])
    .zeros(6);
  const bytes = new Uint8Array(size).fill(0xff);
  bytes.set(headers.finish());
  return new VariableStore({ name: "vars.fd", bytes });
}
