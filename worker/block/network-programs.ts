/** Recognises what only a network boot uses: PXE images, iPXE scripts and the certificates of HTTPS servers. */

import { KIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import { LARGEST_CERTIFICATE_FILE } from "../firmware/certificates/file-size.ts";
import { readCertificates } from "../firmware/certificates/read-certificates.ts";
import { hasBootSignature } from "./boot/boot-code.ts";
import { characters, isPowerOfTwo } from "./bytes.ts";
import { type RandomAccessFile, readWholeFile } from "./file.ts";

export type NetworkProgramKind = "pxe-image" | "ipxe-script" | "certificate";

const SCRIPT = /^(\xef\xbb\xbf)?#![ig]pxe\s/;
/** It is loaded at 0x7C00, and must end below the video memory. */
const LARGEST_PXE_IMAGE = 640 * KIB - 0x7c00;
/**
 * PXE 2.1, 3.1: a program checks the signature of one of the two structures that lead to the API. Code compares
 * four bytes at a time.
 */
const PXE_SIGNATURE = /PXEN|!PXE/;
/** The start of DER's two nested sequences, or of PEM, which may be in UTF-16. */
const LIKE_A_CERTIFICATE = /^\x30\x82..\x30|-\0?B\0?E\0?G\0?I\0?N\0? /s;
/** No text has these, and the first sector of any disk does. */
const BINARY = /\0\0\0\0/;

async function holdsCertificates(file: RandomAccessFile): Promise<boolean> {
  const bytes = await readWholeFile(file);
  try {
    return (await readCertificates({ name: file.name, bytes })).length > 0;
  } catch (error) {
    if (error instanceof UserError) return false;
    throw error;
  }
}

async function isPxeImage(file: RandomAccessFile, head: Uint8Array): Promise<boolean> {
  // iPXE's own floppy images hold the same code behind a boot sector, and a BIOS may know of PXE too.
  const isOther = hasBootSignature(head) || isPowerOfTwo(file.size) || !head.includes(0);
  if (isOther || file.size > LARGEST_PXE_IMAGE) return false;
  return PXE_SIGNATURE.test(new TextDecoder().decode(await readWholeFile(file)));
}

export async function recogniseNetworkProgram(
  file: RandomAccessFile,
  head: Uint8Array,
): Promise<NetworkProgramKind | undefined> {
  const text = characters(head);
  if (SCRIPT.test(text)) return "ipxe-script";
  const isLikely = LIKE_A_CERTIFICATE.test(text) && (text.startsWith("\x30\x82") || !BINARY.test(text));
  if (isLikely && file.size <= LARGEST_CERTIFICATE_FILE && (await holdsCertificates(file)))
    return "certificate";
  return (await isPxeImage(file, head)) ? "pxe-image" : undefined;
}
