import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const PROJECT_ROOT = fileURLToPath(new URL("../../", import.meta.url));
/** An installed package, whose own folder may be read-only, sets this to a folder in the user's cache. */
export const CACHE_FOLDER = process.env.FIRMAMENT_DOWNLOADS ?? join(PROJECT_ROOT, ".cache");
export const GUESTS_FOLDER = join(PROJECT_ROOT, "public", "guests");
