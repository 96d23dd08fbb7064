import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../../cli/testing/scratch-folder.ts";
import { sha256 } from "../../scripts/guests/cache.ts";
import { MIB } from "../../worker/bus/layout.ts";
import { Emulator } from "./testing/emulator.ts";
import { demoConfig, demoFirmware, flashFlags, guestFile } from "./testing/guests.ts";

const { file, initrd = "", commandLine = "" } = demoConfig("linux")?.kernel ?? {};

test.runIf(file)(
  "Linux copies a disk that bypasses the IOMMU to one behind it, with remapped interrupts",
  async () => {
    const folder = scratchFolder();
    const [source, target] = [join(folder, "source"), join(folder, "target")];
    const contents = randomBytes(2 * MIB);
    writeFileSync(source, contents);
    writeFileSync(target, new Uint8Array(contents.length));
    const { code, variables } = demoFirmware("linux");
    const vm = new Emulator(
      [
        flashFlags(code, `${variables},snapshot=on`),
        ["-kernel", guestFile(file ?? ""), "-initrd", guestFile(initrd)],
        ["-append", `${commandLine} intel_iommu=on iommu.strict=1`, "-device", "intel-iommu"],
        ["-drive", `if=none,id=target,format=raw,file=${target}`],
        ["-device", "virtio-blk-pci,drive=target,disable-legacy=on,iommu_platform=on"],
        ["-drive", `if=virtio,format=raw,file=${source}`],
      ].flat(),
    );
    await vm.waitFor(/firmament:\S*# /);
    expect(await vm.sh("cat /sys/block/vda/device/../iommu_group/type")).toBe("DMA\n");
    await vm.sh("dd if=/dev/vdb of=/dev/vda bs=1M conv=fsync");
    expect(readFileSync(target).equals(contents)).toBe(true);
    expect(await vm.sh("sha256sum /dev/vda")).toContain(sha256(contents));
    expect(await vm.sh("cat /proc/interrupts")).toMatch(/IR-IO-APIC.*IR-PCI-MSI/s);
    expect(await vm.sh("dmesg | grep DMAR")).not.toMatch(/fault|Firmware Bug/);
  },
);
