/** `-object`. */

import { UserError } from "../../bus/user-error.ts";
import { tlsCipherSuites } from "../../firmware/tls-cipher-suites.ts";
import type { Draft } from "./draft.ts";
import { asksForHelp, type Flag } from "./flag.ts";
import { addCapture } from "./network-flags.ts";
import { type OptionList, readOptions } from "./option-list.ts";

interface ObjectType {
  readonly name: string;
  /** How `-object help` shows them. */
  readonly properties: string;
  add(draft: Draft, options: OptionList, id: string): void;
}

const OBJECT_TYPES: ObjectType[] = [
  {
    name: "tls-cipher-suites",
    properties: "[,priority=PRIORITY]",
    add(draft, options, id) {
      const priority = options.string("priority") ?? "NORMAL";
      // A wrong priority is refused here, where the message can name the flag.
      tlsCipherSuites(priority);
      draft.generators.set(id, { type: "tls-cipher-suites", priority });
    },
  },
  { name: "filter-dump", properties: ",netdev=ID,file=FILE[,maxlen=N]", add: addCapture },
  { name: "rng-builtin", properties: "", add: (draft, _options, id) => draft.randomSources.add(id) },
  {
    name: "rng-random",
    properties: "[,filename=/dev/urandom]",
    add(draft, options, id) {
      options.choice("filename", ["/dev/urandom", "/dev/random"]);
      draft.randomSources.add(id);
    },
  },
];

function readObject(draft: Draft, options: OptionList): void {
  const wanted = options.required("qom-type");
  if (asksForHelp(wanted)) {
    draft.listing = OBJECT_TYPES.map(({ name, properties }) => `${name},id=ID${properties}`).join("\n");
    return;
  }
  const type = OBJECT_TYPES.find(({ name }) => name === wanted);
  if (!type) throw new UserError(`unknown object '${wanted}' (-object help lists them)`);
  const id = options.required("id");
  if (draft.objectIds.has(id)) throw new UserError(`another object has the id '${id}'`);
  draft.objectIds.add(id);
  type.add(draft, options, id);
}

export const OBJECT_FLAG: Flag = {
  names: ["object"],
  argument: "TYPE,id=ID[,PROPERTY=VALUE]...",
  help: "cipher suites, a packet capture or randomness; -object help lists them",
  stage: "backends",
  apply: (draft, text) => readOptions(text, "qom-type", (options) => readObject(draft, options)),
};
