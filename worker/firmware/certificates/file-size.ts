import { MIB } from "../../bus/layout.ts";
import { UserError } from "../../bus/user-error.ts";

/** Several times a system's whole bundle of authorities. */
export const LARGEST_CERTIFICATE_FILE = 2 * MIB;

export function checkCertificateFileSize(name: string, size: number): void {
  if (size > LARGEST_CERTIFICATE_FILE) throw new UserError(`${name} is too large to be a certificate.`);
}
