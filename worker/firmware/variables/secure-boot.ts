/** Secure Boot's key databases (UEFI specification, 32.3 and 32.6). */

import { areEqual } from "../../bus/bytes.ts";
import { UserError } from "../../bus/user-error.ts";
import { certificatesIn } from "../certificates/certificate-file.ts";
import type { NamedBytes } from "../description.ts";
import { writtenAt } from "./records.ts";
import { certificateLists, readSignatureLists, type Signature } from "./signature-list.ts";
import { ATTRIBUTE, GLOBAL_VENDOR, LASTING, type VariableStore } from "./store.ts";

const IMAGE_SECURITY_VENDOR = "d719b2cb-3d3a-4596-a3bc-dad00e67656f";
const VENDORS = {
  PK: GLOBAL_VENDOR,
  KEK: GLOBAL_VENDOR,
  db: IMAGE_SECURITY_VENDOR,
  dbx: IMAGE_SECURITY_VENDOR,
};

/** EDK II's own switch, which its setup screen shows as "Attempt Secure Boot". */
const SWITCH = { name: "SecureBootEnable", vendor: "f0a30bc7-af08-4556-99c4-001009c93a44" };

/** Earlier than any signed update, none of which a first enrolment should make stale. */
const LONG_AGO = new Date("2000-01-01T00:00:00Z");

export type KeyDatabase = keyof typeof VENDORS;
export type EnrolmentTarget = Exclude<KeyDatabase, "dbx">;
export type SecureBootMode = "unsupported" | "setup" | "disabled" | "enabled";

export function signaturesIn(store: VariableStore, name: KeyDatabase): Signature[] {
  const variable = store.get({ name, vendor: VENDORS[name] });
  return variable ? readSignatureLists(variable.data, `${store.image.name}, ${name}`) : [];
}

/** What firmware that is built with Secure Boot makes of the store. */
export function secureBootMode(store: VariableStore): SecureBootMode {
  if (!store.isAuthenticated) return "unsupported";
  if (!store.get({ name: "PK", vendor: VENDORS.PK })) return "setup";
  return store.get(SWITCH)?.data[0] === 0 ? "disabled" : "enabled";
}

function withKeys(store: VariableStore, name: KeyDatabase, data: Uint8Array): VariableStore {
  const id = { name, vendor: VENDORS[name] };
  const authentication = store.get(id)?.authentication ?? writtenAt(LONG_AGO);
  return store.with({ ...id, attributes: LASTING | ATTRIBUTE.timeAuthenticated, data, authentication });
}

function withPlatformKey(store: VariableStore, certificate: Uint8Array): VariableStore {
  const attributes = ATTRIBUTE.nonVolatile | ATTRIBUTE.bootService;
  return withKeys(store, "PK", certificateLists([certificate])).with({
    ...SWITCH,
    attributes,
    data: Uint8Array.of(1),
  });
}

/** Adds a file's certificates to KEK or db. As PK, its one certificate replaces the old, and turns Secure Boot on. */
export function enrol(store: VariableStore, target: EnrolmentTarget, file: NamedBytes): VariableStore {
  if (!store.isAuthenticated) {
    throw new UserError(
      `${store.image.name} can't hold keys: it is from a build without authenticated variables.`,
    );
  }
  const certificates = certificatesIn(file);
  if (target === "PK") {
    if (certificates.length > 1) {
      throw new UserError(`${file.name} holds ${certificates.length} certificates, but PK is exactly one.`);
    }
    return withPlatformKey(store, certificates[0]);
  }
  const known = signaturesIn(store, target);
  const added = certificates.filter((certificate) => !known.some(({ data }) => areEqual(data, certificate)));
  if (added.length === 0) throw new UserError(`${file.name} is already in ${target}.`);
  const old = store.get({ name: target, vendor: VENDORS[target] })?.data ?? [];
  return withKeys(store, target, Uint8Array.from([...old, ...certificateLists(added)]));
}
