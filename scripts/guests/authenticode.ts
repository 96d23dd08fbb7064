/** Signs applications from `efi-application.ts` (Authenticode, on PKCS #7), with a key that is never stored. */

import { createHash, generateKeyPairSync, type KeyObject, sign } from "node:crypto";
import { ByteWriter } from "../../worker/firmware/byte-writer.ts";
import { CERTIFICATE_DIRECTORY_OFFSET, CHECKSUM_OFFSET } from "./efi-application.ts";

const CHECKSUM_SIZE = 4;
const DIRECTORY_SIZE = 8;
/** The header of a WIN_CERTIFICATE. */
const CERTIFICATE_HEADER = { size: 8, revision: 0x200, signedData: 2 } as const;

const TAG = { integer: 2, bits: 3, octets: 4, null: 5, oid: 6, utf8: 0x0c, utcTime: 0x17 } as const;
const CONSTRUCTED = { sequence: 0x30, set: 0x31, context: 0xa0 } as const;

function der(tag: number, ...contents: Uint8Array[]): Buffer {
  const body = Buffer.concat(contents);
  const size = body.length;
  const length = size < 0x80 ? [size] : size < 0x100 ? [0x81, size] : [0x82, size >> 8, size & 0xff];
  return Buffer.concat([Uint8Array.of(tag, ...length), body]);
}

const sequence = (...items: Uint8Array[]): Buffer => der(CONSTRUCTED.sequence, ...items);
const set = (...items: Uint8Array[]): Buffer => der(CONSTRUCTED.set, ...items);
const tagged = (...items: Uint8Array[]): Buffer => der(CONSTRUCTED.context, ...items);
const integer = (value: number): Buffer => der(TAG.integer, Uint8Array.of(value));
const bits = (bytes: Uint8Array): Buffer => der(TAG.bits, Uint8Array.of(0), bytes);
const digest = (bytes: Uint8Array): Buffer => der(TAG.octets, createHash("sha256").update(bytes).digest());

function oid(text: string): Buffer {
  const [first, second, ...rest] = text.split(".").map(Number);
  const septets = (arc: number, more = 0): number[] => [
    ...(arc >= 0x80 ? septets(arc >> 7, 0x80) : []),
    (arc & 0x7f) | more,
  ];
  return der(TAG.oid, Uint8Array.from([first * 40 + second, ...rest].flatMap((arc) => septets(arc))));
}

const algorithm = (id: string): Buffer => sequence(oid(id), der(TAG.null));

const SHA_256 = algorithm("2.16.840.1.101.3.4.2.1");
const RSA = algorithm("1.2.840.113549.1.1.1");
const SHA_256_WITH_RSA = algorithm("1.2.840.113549.1.1.11");
const COMMON_NAME = oid("2.5.4.3");
const SIGNED_DATA = oid("1.2.840.113549.1.7.2");
const CONTENT_TYPE = oid("1.2.840.113549.1.9.3");
const MESSAGE_DIGEST = oid("1.2.840.113549.1.9.4");
const INDIRECT_DATA = oid("1.3.6.1.4.1.311.2.1.4");
/** SpcPeImageData, with no flags and an empty link to a file. */
const PE_IMAGE_DATA = sequence(oid("1.3.6.1.4.1.311.2.1.15"), Buffer.from("3009030100a004a2028000", "hex"));
const SERIAL_NUMBER = integer(1);
const X509_VERSION_3 = tagged(integer(2));
/** Firmware ignores dates. */
const VALIDITY = sequence(
  ...["250101000000Z", "491231235959Z"].map((time) => der(TAG.utcTime, Buffer.from(time))),
);

/** All but the two fields that signing changes. The image has no gaps, and its sections are in order. */
function hashedPart(image: Uint8Array): Buffer {
  return Buffer.concat([
    image.subarray(0, CHECKSUM_OFFSET),
    image.subarray(CHECKSUM_OFFSET + CHECKSUM_SIZE, CERTIFICATE_DIRECTORY_OFFSET),
    image.subarray(CERTIFICATE_DIRECTORY_OFFSET + DIRECTORY_SIZE),
  ]);
}

export class ThrowawaySigner {
  /** Self-signed, in DER. */
  readonly certificate: Uint8Array;
  private readonly name: Uint8Array;
  private readonly key: KeyObject;

  constructor(commonName: string) {
    const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const name = sequence(set(sequence(COMMON_NAME, der(TAG.utf8, Buffer.from(commonName)))));
    const keyInfo = publicKey.export({ type: "spki", format: "der" });
    const body = sequence(X509_VERSION_3, SERIAL_NUMBER, SHA_256_WITH_RSA, name, VALIDITY, name, keyInfo);
    this.certificate = sequence(body, SHA_256_WITH_RSA, bits(sign("sha256", body, privateKey)));
    this.name = name;
    this.key = privateKey;
  }

  sign(image: Uint8Array): Uint8Array {
    const signature = new ByteWriter()
      .bytes(this.signedData(image))
      .alignTo(CERTIFICATE_HEADER.size)
      .finish();
    const size = CERTIFICATE_HEADER.size + signature.length;
    const header = new ByteWriter()
      .u32(size)
      .u16(CERTIFICATE_HEADER.revision)
      .u16(CERTIFICATE_HEADER.signedData);
    const signed = Buffer.concat([image, header.finish(), signature]);
    signed.set(new ByteWriter().u32(image.length).u32(size).finish(), CERTIFICATE_DIRECTORY_OFFSET);
    return signed;
  }

  private signedData(image: Uint8Array): Buffer {
    const content = Buffer.concat([PE_IMAGE_DATA, sequence(SHA_256, digest(hashedPart(image)))]);
    const attributes = [
      sequence(CONTENT_TYPE, set(INDIRECT_DATA)),
      sequence(MESSAGE_DIGEST, set(digest(content))),
    ];
    const signature = der(TAG.octets, sign("sha256", set(...attributes), this.key));
    const issuer = sequence(this.name, SERIAL_NUMBER);
    const signer = sequence(integer(1), issuer, SHA_256, tagged(...attributes), RSA, signature);
    const contentInfo = sequence(INDIRECT_DATA, tagged(sequence(content)));
    const body = sequence(integer(1), set(SHA_256), contentInfo, tagged(this.certificate), set(signer));
    return sequence(SIGNED_DATA, tagged(body));
  }
}
