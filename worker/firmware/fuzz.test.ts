import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { rootCertificates } from "node:tls";
import { expect, test } from "vitest";
import { messageApplication } from "../../scripts/guests/efi-application.ts";
import { MemoryFile } from "../block/memory-file.ts";
import { probe } from "../block/probe.ts";
import { MIB } from "../bus/layout.ts";
import { fuzzBytes, fuzzJson, fuzzText, unlessRefused } from "../testing/fuzz.ts";
import { ByteWriter } from "./byte-writer.ts";
import { certificatesIn } from "./certificates/certificate-file.ts";
import { summariseCertificate } from "./certificates/x509.ts";
import { describedFiles, parseDescriptor } from "./descriptor.ts";
import { prepareDirectBoot } from "./kernel.ts";
import { withPciIdentifiers } from "./option-rom.ts";
import { descriptor, SECURE } from "./testing/descriptors.ts";
import { bzImage } from "./testing/kernels.ts";
import { bootEntries, withBootEntry } from "./variables/boot-entries.ts";
import { devicePathText, fileDevicePath } from "./variables/device-path.ts";
import { enrol, secureBootMode, signaturesIn } from "./variables/secure-boot.ts";
import { certificateLists, readSignatureLists } from "./variables/signature-list.ts";
import { VariableStore } from "./variables/store.ts";
import { blankStore, guestFile } from "./variables/testing/stores.ts";

const RAM = 16 * MIB;
const [pem, otherPem] = rootCertificates;
const der = new X509Certificate(pem).raw;
const named = (contents: Uint8Array | string) => ({ name: "file", bytes: Buffer.from(contents) });

/** ELF64 with a segment to load, and one that holds Xen's note. */
function pvhKernel() {
  const file = new ByteWriter().text("\x7fELF\x02\x01\x01").alignTo(16).u16(2).u16(62).u32(1);
  file.u64(MIB).u64(64).u64(0).u32(0).u16(64).u16(56).u16(2).alignTo(64);
  file.u32(1).u32(7).u64(176).u64(MIB).u64(MIB).u64(20).u64(100).u64(4);
  file.u32(4).u32(4).u64(176).u64(0).u64(0).u64(20).u64(20).u64(4);
  return file.u32(4).u32(4).u32(18).text("Xen\0").u32(MIB).finish();
}

test.each([
  ["bzImage", bzImage()],
  ["PVH kernel", pvhKernel()],
  ["EFI application", messageApplication([], 0)],
])("a damaged %s is loaded within RAM", (_, sample) =>
  fuzzBytes(sample, 150, async (bytes) => {
    await unlessRefused(() => probe(new MemoryFile("kernel", bytes)));
    const files = { image: named(bytes), initrd: named("initrd"), commandLine: "quiet" };
    await unlessRefused(() => prepareDirectBoot(files, RAM, "uefi"));
    const { setup, kernel, initrd } = prepareDirectBoot(files, RAM, "bios");
    for (const { address, data } of [setup, kernel, initrd]) {
      expect(address).toBeGreaterThanOrEqual(0);
      expect(address + data.length).toBeLessThanOrEqual(RAM);
    }
  }),
);

test("a damaged option ROM", () =>
  fuzzBytes(readFileSync(guestFile("efi-e1000.rom")).subarray(0, 512), 100, async (bytes) => {
    withPciIdentifiers(bytes, 0x8086, 0x1234);
    await unlessRefused(() => probe(new MemoryFile("rom", bytes)));
  }));

test("a damaged descriptor", async () => {
  const sample = descriptor("code.fd", { features: SECURE });
  const read = (text: string) => describedFiles(parseDescriptor(Buffer.from(text), "file"));
  await fuzzJson(sample, 100, (json) => read(JSON.stringify(json)));
  await fuzzText([JSON.stringify(sample)], 50, read);
});

test("a damaged certificate", async () => {
  const read = (contents: Uint8Array | string) => certificatesIn(named(contents)).map(summariseCertificate);
  await fuzzBytes(der, 60, read);
  await fuzzText([pem], 30, read);
});

test("a damaged signature list", () =>
  fuzzBytes(certificateLists([der.subarray(0, 40), der.subarray(0, 20)]), 200, (bytes) =>
    readSignatureLists(bytes, "db"),
  ));

test("a device path with nodes of any kind and length", async () => {
  const path = new ByteWriter();
  for (const kind of [0x0101, 0x0102, 0x0b03, 0x0c03, 0x0d03, 0x1203, 0x1803, 0x0104, 0x0404, 0x0604]) {
    path.u16(kind).u16(64).bytes(der.subarray(0, 4)).zeros(56);
  }
  const sample = path.bytes(fileDevicePath("\\a.efi")).finish();
  await fuzzBytes(sample, 300, (bytes) => unlessRefused(() => devicePathText(bytes, "path")));
});

test.each(["plain", "authenticated"] as const)("a damaged %s variable store", async (format) => {
  const path = fileDevicePath("\\EFI\\boot.efi");
  let sample = withBootEntry(withBootEntry(blankStore(format, 8192), "One", path), "Two", path);
  if (sample.isAuthenticated) sample = enrol(sample, "db", named(der));
  await fuzzBytes(sample.image.bytes, 80, async (bytes) => {
    const store = new VariableStore(named(bytes));
    secureBootMode(store);
    await unlessRefused(() => bootEntries(store));
    await unlessRefused(() => signaturesIn(store, "db"));
    await unlessRefused(() => enrol(store, "db", named(otherPem)));
    withBootEntry(store, "Three", path);
  });
});
