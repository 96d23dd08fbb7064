import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const PROJECT_ROOT = fileURLToPath(new URL("../../", import.meta.url));
export const CACHE_FOLDER = join(PROJECT_ROOT, ".cache");
export const GUESTS_FOLDER = join(PROJECT_ROOT, "public", "guests");
