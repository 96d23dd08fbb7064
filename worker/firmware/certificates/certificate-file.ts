/** Certificates as people save them: DER, or PEM (RFC 7468) in any common encoding and among any other text. */

import { bytesOfBase64, hexOfBytes } from "../../bus/bytes.ts";
import { UserError } from "../../bus/user-error.ts";
import type { NamedBytes } from "../description.ts";
import { checkCertificateFileSize } from "./file-size.ts";
import { summariseCertificate } from "./x509.ts";

const PEM_START = /-----BEGIN ([A-Z0-9 ]+)-----([^-]*)(-----END)?/g;
const CERTIFICATE_LABELS = ["CERTIFICATE", "X509 CERTIFICATE", "TRUSTED CERTIFICATE"];
const SEQUENCE = 0x30;
const LONG_FORM = 0x80;

/** Drops what follows the first DER value, such as OpenSSL's trust settings or an editor's newline. */
function leadingCertificate(bytes: Uint8Array): Uint8Array | undefined {
  if (bytes.length < 2 || bytes[0] !== SEQUENCE) return undefined;
  const lengthSize = Math.max(bytes[1] - LONG_FORM, 0);
  const start = 2 + lengthSize;
  const length = lengthSize > 0 ? Number.parseInt(hexOfBytes(bytes.subarray(2, start)), 16) : bytes[1];
  const der = bytes.subarray(0, start + length);
  return summariseCertificate(der) && der;
}

function certificateInBase64(text: string): Uint8Array | undefined {
  try {
    return leadingCertificate(bytesOfBase64(text.replaceAll(/\s/g, "")));
  } catch {
    return undefined;
  }
}

/** PEM is ASCII, so this reads it from UTF-8 and from UTF-16 of either order, with or without their marks. */
function asciiOf(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes.filter((byte) => byte > 0 && byte < 0x80));
}

function certificatesInPem(name: string, blocks: readonly RegExpExecArray[]): Uint8Array[] {
  const wanted = blocks.filter(([, label]) => CERTIFICATE_LABELS.includes(label));
  if (wanted.length === 0) {
    throw new UserError(`${name} holds no certificate, only a PEM block of the kind ${blocks[0][1]}.`);
  }
  return wanted.map(([, , base64, end], index) => {
    const certificate = end && certificateInBase64(base64);
    if (!certificate) throw new UserError(`${name}: certificate ${index + 1} is damaged or cut off.`);
    return certificate;
  });
}

/** Each certificate once, in DER. There is at least one. A private key beside them is passed over. */
export function certificatesIn({ name, bytes }: NamedBytes): Uint8Array[] {
  checkCertificateFileSize(name, bytes.length);
  const text = asciiOf(bytes);
  const single = leadingCertificate(bytes) ?? certificateInBase64(text);
  if (single) return [single];
  const blocks = [...text.matchAll(PEM_START)];
  if (blocks.length === 0) throw new UserError(`${name} is not an X.509 certificate in PEM or DER.`);
  return [...new Map(certificatesInPem(name, blocks).map((der) => [hexOfBytes(der), der])).values()];
}
