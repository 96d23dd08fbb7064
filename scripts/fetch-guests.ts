/** `npm run guests`: puts firmware and the demos' files in `public/guests/`. Downloads are kept in `.cache/`. */

import { fetchGuests } from "./guests/demos.ts";
import { GUESTS_FOLDER } from "./support/paths.ts";
import { script } from "./support/programs.ts";

await script(() => fetchGuests(GUESTS_FOLDER));
