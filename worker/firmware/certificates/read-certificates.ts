import type { NamedBytes } from "../description.ts";

/** `certificatesIn`, for code that every start loads. The ASN.1 libraries are slow to load, and seldom needed. */
export async function readCertificates(file: NamedBytes): Promise<Uint8Array[]> {
  const { certificatesIn } = await import("./certificate-file.ts");
  return certificatesIn(file);
}
