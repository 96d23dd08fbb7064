import { expect, test } from "vitest";
import { parseCommandLine } from "./command-line.ts";

const parse = (line: string) => parseCommandLine(line.split(" "));

test.each([
  [
    "-M q35,kernel-irqchip=split -device intel-iommu,intremap=auto,eim=auto,device-iotlb=off",
    { iommu: { interruptRemapping: true, cachingMode: false, addressWidth: 39, passThrough: true } },
  ],
  [
    "-device intel-iommu,intremap=off,caching-mode=on,aw-bits=48,pt=off",
    { iommu: { interruptRemapping: false, cachingMode: true, addressWidth: 48, passThrough: false } },
  ],
  [
    "-device virtio-tablet,iommu_platform=on -virtiofs tag=t,path=a,iommu_platform=on",
    { devices: [{ iommuPlatform: true }, { iommuPlatform: true }] },
  ],
])("%s", (line, config) => {
  expect(parse(line)).toMatchObject({ config });
});

test.each([
  ["-device intel-iommu,aw-bits=57", "supported: 39, 48"],
  ["-device intel-iommu,x-scalable-mode=on", "x-scalable-mode=on is not supported"],
  ["-device intel-iommu,dma-translation=off", "dma-translation=off is not supported"],
  ["-device intel-iommu -device intel-iommu", "only one IOMMU"],
])("%s is refused", (line, message) => {
  expect(() => parse(line)).toThrow(message);
});
