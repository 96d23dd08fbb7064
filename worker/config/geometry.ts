/** What a configuration can say of a disk's cylinders, heads and sectors. */

import * as z from "zod";

export const GEOMETRY_LIMITS = { cylinders: 0xffff, heads: 16, sectorsPerTrack: 0xff } as const;
export const BIOS_GEOMETRY_LIMITS = { cylinders: 0xffff, heads: 0xff, sectorsPerTrack: 0xff } as const;

/** How a BIOS fits a geometry into INT 13h's 1024 cylinders, in the order of their numbers in the CMOS. */
export const TRANSLATIONS = ["none", "lba", "large", "rechs"] as const;

export type Translation = (typeof TRANSLATIONS)[number];
export type GeometryConfig = Record<keyof typeof GEOMETRY_LIMITS, number>;

function geometrySchema(limits: GeometryConfig): z.ZodType<GeometryConfig, GeometryConfig> {
  const upTo = (maximum: number): z.ZodNumber => z.int().min(1).max(maximum);
  return z.strictObject({
    cylinders: upTo(limits.cylinders),
    heads: upTo(limits.heads),
    sectorsPerTrack: upTo(limits.sectorsPerTrack),
  });
}

export const GEOMETRY_FIELDS = {
  /** The drive's own. When absent it follows from the disk's size and, on IDE, from its partitions. */
  geometry: geometrySchema(GEOMETRY_LIMITS).optional(),
  /** On IDE. When absent it follows from the geometry. */
  translation: z.enum(TRANSLATIONS).optional(),
  /** What INT 13h is to report, whatever the other two say. */
  biosGeometry: geometrySchema(BIOS_GEOMETRY_LIMITS).optional(),
};
