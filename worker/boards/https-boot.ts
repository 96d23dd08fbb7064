/** Tells OVMF whom to trust in an HTTPS boot, through the fw_cfg files that its TlsAuthConfigLib reads. */

import type { FirmwareData } from "../config/firmware-data.ts";
import type { FwCfg } from "../devices/fw-cfg.ts";
import { LARGEST_CERTIFICATE_FILE } from "../firmware/certificates/file-size.ts";
import { readCertificates } from "../firmware/certificates/read-certificates.ts";
import { tlsCipherSuites } from "../firmware/tls-cipher-suites.ts";
import { certificateLists } from "../firmware/variables/signature-list.ts";
import type { BoardFiles } from "./board.ts";

const CERTIFICATES_ITEM = "etc/edk2/https/cacerts";
const CIPHERS_ITEM = "etc/edk2/https/ciphers";
const DEFAULT_PRIORITY = "NORMAL";

/** The user's own item of cipher suites takes the place of the default one. */
export async function addHttpsTrust(
  fwCfg: FwCfg,
  { httpsCertificates = [], firmwareItems = [] }: FirmwareData,
  files: BoardFiles,
): Promise<void> {
  if (httpsCertificates.length === 0) return;
  const certificates: Uint8Array[] = [];
  for (const { file } of httpsCertificates) {
    certificates.push(...(await readCertificates(await files.readData(file, LARGEST_CERTIFICATE_FILE))));
  }
  fwCfg.addFile(CERTIFICATES_ITEM, { data: certificateLists(certificates) });
  if (!firmwareItems.some(({ name }) => name === CIPHERS_ITEM)) {
    fwCfg.addFile(CIPHERS_ITEM, { data: tlsCipherSuites(DEFAULT_PRIORITY) });
  }
}
