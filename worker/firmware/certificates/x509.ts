import { sha256 } from "@noble/hashes/sha2.js";
import { AsnConvert } from "@peculiar/asn1-schema";
import { Certificate, type Name } from "@peculiar/asn1-x509";
import { hexOfBytes } from "../../bus/bytes.ts";

/** RFC 4514, section 3, and the address of PKCS #9. */
const ATTRIBUTE_NAMES: Readonly<Record<string, string | undefined>> = {
  "2.5.4.3": "CN",
  "2.5.4.6": "C",
  "2.5.4.7": "L",
  "2.5.4.8": "ST",
  "2.5.4.9": "STREET",
  "2.5.4.10": "O",
  "2.5.4.11": "OU",
  "0.9.2342.19200300.100.1.25": "DC",
  "1.2.840.113549.1.9.1": "emailAddress",
};

export interface CertificateSummary {
  readonly subject: string;
  readonly issuer: string;
  readonly notBefore: Date;
  readonly notAfter: Date;
  /** SHA-256, in hexadecimal. */
  readonly fingerprint: string;
}

function nameText(name: Name): string {
  return Array.from(name)
    .flatMap((attributes) => Array.from(attributes))
    .map(({ type, value }) => `${ATTRIBUTE_NAMES[type] ?? type}=${value.toString()}`)
    .join(", ");
}

/** `undefined` for what is not a certificate in DER. */
export function summariseCertificate(der: Uint8Array): CertificateSummary | undefined {
  try {
    const { subject, issuer, validity } = AsnConvert.parse(der, Certificate).tbsCertificate;
    return {
      subject: nameText(subject),
      issuer: nameText(issuer),
      notBefore: validity.notBefore.getTime(),
      notAfter: validity.notAfter.getTime(),
      fingerprint: hexOfBytes(sha256(der)),
    };
  } catch {
    return undefined;
  }
}
