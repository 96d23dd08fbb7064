/** A UEFI application for x86-64 that shows a message and waits for a key. It needs no compiler. */

import { ByteWriter } from "../../worker/firmware/byte-writer.ts";
import { wideBytes } from "../../worker/firmware/variables/fields.ts";

/** In the file and in memory alike. The headers fill the first page, and the one section follows. */
const PAGE = 4096;
const PE_HEADER_OFFSET = 64;
const OPTIONAL_HEADER_OFFSET = PE_HEADER_OFFSET + 24;
const OPTIONAL_HEADER_SIZE = 240;
const DIRECTORY_COUNT = 16;
const MACHINE_AMD64 = 0x8664;
const EXECUTABLE_LARGE_ADDRESSES = 0x22;
const PE32_PLUS = 0x20b;
const EFI_APPLICATION = 10;
const READABLE_CODE = 0x6000_0020;

export const CHECKSUM_OFFSET = OPTIONAL_HEADER_OFFSET + 64;
export const CERTIFICATE_DIRECTORY_OFFSET = OPTIONAL_HEADER_OFFSET + 144;

/** The message is at the start of `code`. */
function writeProgram(code: ByteWriter, colour: number): void {
  code.bytes([0x53]); // push rbx
  code.bytes([0x56]); // push rsi
  code.bytes([0x48, 0x83, 0xec, 0x38]); // sub rsp, 0x38
  code.bytes([0x48, 0x8b, 0x5a, 0x40]); // mov rbx, [rdx + ConOut]
  code.bytes([0x48, 0x89, 0xd6]); // mov rsi, rdx

  code.bytes([0x48, 0x89, 0xd9]); // mov rcx, rbx
  code.bytes([0xba]).u32(colour); // mov edx, colour
  code.bytes([0xff, 0x53, 0x28]); // call [rbx + SetAttribute]
  code.bytes([0x48, 0x89, 0xd9]); // mov rcx, rbx
  code.bytes([0x48, 0x8d, 0x15]); // lea rdx, [rip + message]
  code.u32(2 ** 32 - (code.length + 4));
  code.bytes([0xff, 0x53, 0x08]); // call [rbx + OutputString]

  // The watchdog would otherwise reset the machine after five minutes.
  code.bytes([0x48, 0x8b, 0x5e, 0x60]); // mov rbx, [rsi + BootServices]
  code.bytes([0x31, 0xc9]); // xor ecx, ecx
  code.bytes([0x31, 0xd2]); // xor edx, edx
  code.bytes([0x45, 0x31, 0xc0]); // xor r8d, r8d
  code.bytes([0x45, 0x31, 0xc9]); // xor r9d, r9d
  code.bytes([0xff, 0x93]).u32(0x100); // call [rbx + SetWatchdogTimer]

  code.bytes([0x48, 0x8b, 0x76, 0x30]); // mov rsi, [rsi + ConIn]
  code.bytes([0xb9]).u32(1); // mov ecx, 1
  code.bytes([0x48, 0x8d, 0x56, 0x10]); // lea rdx, [rsi + WaitForKey]
  code.bytes([0x4c, 0x8d, 0x44, 0x24, 0x20]); // lea r8, [rsp + 0x20]
  code.bytes([0xff, 0x53, 0x60]); // call [rbx + WaitForEvent]
  code.bytes([0x48, 0x89, 0xf1]); // mov rcx, rsi
  code.bytes([0x48, 0x8d, 0x54, 0x24, 0x20]); // lea rdx, [rsp + 0x20]
  code.bytes([0xff, 0x56, 0x08]); // call [rsi + ReadKeyStroke]

  code.bytes([0x31, 0xc0]); // xor eax, eax
  code.bytes([0x48, 0x83, 0xc4, 0x38]); // add rsp, 0x38
  code.bytes([0x5e]); // pop rsi
  code.bytes([0x5b]); // pop rbx
  code.bytes([0xc3]); // ret
}

/** PE Format: the DOS, COFF and optional headers, and the section table. */
function headers(size: number, entry: number): ByteWriter {
  const file = new ByteWriter()
    .text("MZ", PE_HEADER_OFFSET - 4)
    .u32(PE_HEADER_OFFSET)
    .text("PE", 4);
  file.u16(MACHINE_AMD64).u16(1).zeros(12).u16(OPTIONAL_HEADER_SIZE).u16(EXECUTABLE_LARGE_ADDRESSES);
  file.u16(PE32_PLUS).u16(0).u32(size).zeros(8); // up to SizeOfUninitializedData
  file
    .u32(PAGE + entry)
    .u32(PAGE)
    .u64(0); // AddressOfEntryPoint, BaseOfCode, ImageBase
  file.u32(PAGE).u32(PAGE).zeros(16); // the alignments and the versions
  file
    .u32(PAGE + size)
    .u32(PAGE)
    .u32(0); // SizeOfImage, SizeOfHeaders, CheckSum
  file
    .u16(EFI_APPLICATION)
    .zeros(38)
    .u32(DIRECTORY_COUNT)
    .zeros(DIRECTORY_COUNT * 8);
  file.text(".text", 8).u32(size).u32(PAGE).u32(size).u32(PAGE).zeros(12).u32(READABLE_CODE);
  return file.alignTo(PAGE);
}

/** `colour` is a UEFI text attribute. */
export function messageApplication(lines: readonly string[], colour: number): Uint8Array {
  const section = new ByteWriter().bytes(wideBytes(lines.map((line) => `${line}\r\n`).join("")));
  const entry = section.length;
  writeProgram(section, colour);
  section.alignTo(PAGE);
  return headers(section.length, entry).bytes(section.finish()).finish();
}
