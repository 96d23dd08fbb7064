import type { PrebuiltData } from "./prebuilt.ts";

/** A build replaces this file with what `prebuild` gives. Without one, every handler is generated as it runs. */
export const PREBUILT: PrebuiltData | undefined = undefined;
