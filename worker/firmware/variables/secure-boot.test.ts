import { generateKeyPairSync, X509Certificate } from "node:crypto";
import { rootCertificates } from "node:tls";
import { expect, it } from "vitest";
import { certificatesIn } from "../certificates/certificate-file.ts";
import { summariseCertificate } from "../certificates/x509.ts";
import { enrol, secureBootMode, signaturesIn } from "./secure-boot.ts";
import { certificateLists, readSignatureLists } from "./signature-list.ts";
import { blankStore } from "./testing/stores.ts";

const [pem, otherPem] = rootCertificates;
const [der, otherDer] = [pem, otherPem].map((text) => new X509Certificate(text).raw);
const privateKey = generateKeyPairSync("ed25519")
  .privateKey.export({ type: "pkcs8", format: "pem" })
  .toString();
const blank = blankStore("authenticated", 16_384);

function file(contents: string | Uint8Array) {
  return { name: "mine.crt", bytes: Buffer.from(contents) };
}

it("reads each of Node's authorities as OpenSSL does", () => {
  const certificates = certificatesIn(file(rootCertificates.join("\n")));
  expect(certificates).toHaveLength(new Set(rootCertificates).size);
  for (const certificate of certificates) {
    const { fingerprint256, validFrom, validTo, subject } = new X509Certificate(certificate);
    expect(summariseCertificate(certificate)).toMatchObject({
      fingerprint: fingerprint256.replaceAll(":", "").toLowerCase(),
      notBefore: new Date(validFrom),
      notAfter: new Date(validTo),
      subject: expect.stringContaining(/^CN=[^\\\n]*/m.exec(subject)?.[0] ?? "O="),
    });
  }
});

it.each(
  Object.entries({
    DER: der,
    "DER with a newline": Buffer.concat([der, Buffer.from("\n")]),
    "a byte-order mark and CRLF": `\ufeff${pem.replaceAll("\n", "\r\n")}`,
    "UTF-16": Buffer.from(`\ufeff${pem}`, "utf16le"),
    "big-endian UTF-16": Buffer.from(`\ufeff${pem}`, "utf16le").swap16(),
    "text and a key in front": `Bag Attributes\n  friendlyName: é\n${privateKey}${pem}`,
    "one line": pem.replaceAll("\n", " "),
    "bare base64": der.toString("base64"),
    "trust settings": `-----BEGIN TRUSTED CERTIFICATE-----\n${Buffer.concat([der, Buffer.of(0x30, 0)]).toString("base64")}\n-----END TRUSTED CERTIFICATE-----`,
    "the same twice": `${pem}\n${pem}`,
  }),
)("takes a certificate as %s", (_form, contents) => {
  expect(certificatesIn(file(contents)).map((bytes) => Buffer.from(bytes))).toEqual([der]);
});

it.each([
  ["is not an X.509 certificate", ""],
  ["is not an X.509 certificate", der.subarray(0, 300)],
  ["only a PEM block of the kind PRIVATE KEY", privateKey],
  ["certificate 2 is damaged or cut off", `${pem}\n${otherPem.slice(0, 300)}`],
])("refuses a file: %s", (message, contents) => {
  expect(() => certificatesIn(file(contents))).toThrow(new RegExp(`^mine.crt.*${message}`));
});

it("adds to db, replaces PK, and leaves setup mode with PK", () => {
  const allowed = enrol(enrol(blank, "db", file(pem)), "db", file(`${pem}\n${otherPem}`));
  const owned = enrol(enrol(allowed, "PK", file(pem)), "PK", file(otherDer));
  const keys = (name: "db" | "PK") => signaturesIn(owned, name).map(({ data }) => Buffer.from(data));
  expect([keys("db"), keys("PK")]).toEqual([[der, otherDer], [otherDer]]);
  expect([allowed, owned].map(secureBootMode)).toEqual(["setup", "enabled"]);
  expect(() => enrol(owned, "db", file(der))).toThrow("mine.crt is already in db");
  expect(() => enrol(owned, "PK", file(`${pem}\n${otherPem}`))).toThrow("PK is exactly one");
  expect(() => enrol(blankStore("plain"), "db", file(pem))).toThrow("vars.fd can't hold keys");
});

it.each([
  [19, "SignatureListSize"],
  [23, "SignatureHeaderSize"],
  [27, "SignatureSize"],
])("names the field of a malformed signature list at offset %i", (offset, field) => {
  expect(() => readSignatureLists(certificateLists([der]).with(offset, 1), "vars.fd, db")).toThrow(
    `vars.fd, db: ${field}`,
  );
});
