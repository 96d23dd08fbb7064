/**
 * `npm run guests`: puts firmware and the demos' files in `public/guests/`. Downloads are kept in `.cache/`.
 * An installed package runs this with another folder, and with `firmware` if it wants no demos.
 */

import { fetchGuests } from "./guests/demos.ts";
import { GUESTS_FOLDER } from "./support/paths.ts";
import { script } from "./support/programs.ts";

const [folder = GUESTS_FOLDER, contents] = process.argv.slice(2);
await script(() => fetchGuests(folder, { withDemos: contents !== "firmware" }));
