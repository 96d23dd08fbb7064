import { UserError } from "../../bus/user-error.ts";
import { BIOS_GEOMETRY_LIMITS, GEOMETRY_LIMITS, type GeometryConfig, TRANSLATIONS } from "../geometry.ts";
import type { AtaDiskConfig } from "../vm-config.ts";
import type { OptionList } from "./option-list.ts";

export const GEOMETRY_PROPERTIES =
  "[,cyls=N,heads=N,secs=N][,bios-chs-trans=auto|none|lba|large|rechs][,lcyls=N,lheads=N,lsecs=N]";

function readTriple(options: OptionList, prefix: string, limits: GeometryConfig): GeometryConfig | undefined {
  const cylinders = options.integer(`${prefix}cyls`, 0, limits.cylinders);
  const heads = options.integer(`${prefix}heads`, 0, limits.heads);
  const sectorsPerTrack = options.integer(`${prefix}secs`, 0, limits.sectorsPerTrack);
  if (cylinders && heads && sectorsPerTrack) return { cylinders, heads, sectorsPerTrack };
  if (!cylinders && !heads && !sectorsPerTrack) return undefined;
  throw new UserError(`${prefix}cyls, ${prefix}heads and ${prefix}secs must be given together`);
}

export function readGeometry(
  options: OptionList,
): Pick<AtaDiskConfig, "geometry" | "translation" | "biosGeometry"> {
  const translation = options.choice("bios-chs-trans", ["auto", ...TRANSLATIONS]);
  return {
    geometry: readTriple(options, "", GEOMETRY_LIMITS),
    translation: translation === "auto" ? undefined : translation,
    biosGeometry: readTriple(options, "l", BIOS_GEOMETRY_LIMITS),
  };
}
