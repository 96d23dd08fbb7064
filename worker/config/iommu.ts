import * as z from "zod";

/** An Intel VT-d unit in front of every PCI function. The defaults are those of QEMU's `intel-iommu`. */
export const iommuSchema = z.strictObject({
  interruptRemapping: z.boolean().default(true),
  /** Tells the guest to invalidate after it adds a mapping too. */
  cachingMode: z.boolean().default(false),
  /** In bits. With 48, the guest may also use four levels of page tables. */
  addressWidth: z.literal([39, 48]).default(39),
  /** Whether the guest may exempt a device from translation. */
  passThrough: z.boolean().default(true),
});

export type IommuConfig = z.output<typeof iommuSchema>;
