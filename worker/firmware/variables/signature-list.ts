/** EFI_SIGNATURE_LIST (UEFI specification, 32.4.1): the form of Secure Boot's keys, and of HTTPS boot's. */

import { ByteWriter } from "../byte-writer.ts";
import { GUID_SIZE, guidBytes } from "../uuid.ts";
import { FieldReader } from "./fields.ts";

const LIST_HEADER_SIZE = 28;
export const X509 = "a5c059a1-94e4-4aa7-87b5-ab155c2bf072";

const TYPE_NAMES: Readonly<Record<string, string | undefined>> = {
  [X509]: "X.509",
  "826ca512-cf10-4ac9-b187-be01496631bd": "SHA-1",
  "c1c41626-504c-4092-aca9-41f936934328": "SHA-256",
  "ff3e5307-9fd0-48c9-85f1-8ad56c701e01": "SHA-384",
  "093e0fae-a6c4-4f50-9f1b-d41e2b89c19a": "SHA-512",
  "3c5766e8-269c-4e34-aa14-ed776e85b3b6": "RSA-2048",
  "3bd2a492-96c0-4079-b420-fcf98ef103ed": "X.509 by SHA-256",
};

/** The owner of what this project enrols. Firmware only records it. */
const OWN_SIGNATURES = "6f1c7d52-3a0e-4b8f-9d47-c25be08a61f3";

export interface Signature {
  readonly type: string;
  readonly owner: string;
  readonly data: Uint8Array;
}

export function signatureTypeName(type: string): string {
  return TYPE_NAMES[type] ?? type;
}

function readList(fields: FieldReader): Signature[] {
  const type = fields.guid("SignatureType");
  const listSize = fields.u32("SignatureListSize");
  const headerSize = fields.u32("SignatureHeaderSize");
  const signatureSize = fields.u32("SignatureSize");
  if (listSize < LIST_HEADER_SIZE) {
    throw fields.malformed("SignatureListSize", `is ${listSize}, less than a list's header`);
  }
  const list = new FieldReader(fields.sized("SignatureListSize", listSize - LIST_HEADER_SIZE), fields.where);
  list.sized("SignatureHeaderSize", headerSize);
  if (signatureSize < GUID_SIZE || list.remaining % signatureSize !== 0) {
    throw list.malformed(
      "SignatureSize",
      `is ${signatureSize}, which does not fit a list of ${list.remaining} bytes`,
    );
  }
  return Array.from({ length: list.remaining / signatureSize }, () => ({
    type,
    owner: list.guid("SignatureOwner"),
    data: list.bytes("SignatureData", signatureSize - GUID_SIZE),
  }));
}

/** `bytes` is any number of lists, end to end. */
export function readSignatureLists(bytes: Uint8Array, where: string): Signature[] {
  const fields = new FieldReader(bytes, where);
  const lists: Signature[][] = [];
  while (fields.remaining > 0) lists.push(readList(fields));
  return lists.flat();
}

/** A list for each certificate in DER, since the entries of one list must be of one size. */
export function certificateLists(certificates: readonly Uint8Array[]): Uint8Array {
  const lists = new ByteWriter();
  for (const certificate of certificates) {
    const signatureSize = GUID_SIZE + certificate.length;
    lists
      .bytes(guidBytes(X509))
      .u32(LIST_HEADER_SIZE + signatureSize)
      .u32(0)
      .u32(signatureSize);
    lists.bytes(guidBytes(OWN_SIGNATURES)).bytes(certificate);
  }
  return lists.finish();
}
