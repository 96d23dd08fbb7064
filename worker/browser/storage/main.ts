/** The entry of the Web Worker that looks after files and saved machines. Only a worker can write to OPFS. */

import { expose } from "comlink";
import { OpfsLibrary } from "./library.ts";

expose(new OpfsLibrary());
