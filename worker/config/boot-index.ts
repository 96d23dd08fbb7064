import * as z from "zod";

export const MAXIMUM_BOOT_INDEX = 0x7fff_ffff;

export const bootIndexSchema = z.int().min(0).max(MAXIMUM_BOOT_INDEX);
