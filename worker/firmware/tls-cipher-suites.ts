/** The list of cipher suites that OVMF's HTTPS boot may offer, chosen by a GnuTLS priority string. */

import { UserError } from "../bus/user-error.ts";
import { SUITES_BY_KEY_EXCHANGE, type SuitesByCipher, TLS_1_3_SUITES } from "./tls-suite-numbers.ts";

const ALGORITHM_KINDS = ["keyExchanges", "ciphers", "macs"] as const;
const KINDS = [...ALGORITHM_KINDS, "versions"] as const;
type Kind = (typeof KINDS)[number];
/** The algorithms that are allowed, the most preferred first. */
type Priorities = Record<Kind, readonly string[]>;

const TLS_1_3 = "VERS-TLS1.3";
const TLS_1_2 = "VERS-TLS1.2";
const OLDER_VERSIONS = ["VERS-TLS1.1", "VERS-TLS1.0"];
/** The datagram versions count too, as in QEMU, though firmware never speaks them. */
const DTLS_1_2 = "VERS-DTLS1.2";
const DTLS_1_0 = "VERS-DTLS1.0";
/** Suites with any other MAC need TLS 1.2. */
const OLDER_MACS = ["SHA1", "MD5"];

function words(text: string): string[] {
  return text.split(" ");
}

const NORMAL: Priorities = {
  keyExchanges: words("ECDHE-ECDSA ECDHE-RSA RSA DHE-RSA"),
  ciphers: words("AES-256-GCM CHACHA20-POLY1305 AES-256-CCM AES-256-CBC AES-128-GCM AES-128-CCM AES-128-CBC"),
  macs: words("SHA1 AEAD"),
  versions: [TLS_1_3, TLS_1_2, ...OLDER_VERSIONS, DTLS_1_2, DTLS_1_0],
};
const SECURE_192: Priorities = {
  ...NORMAL,
  ciphers: words("AES-256-GCM CHACHA20-POLY1305 AES-256-CBC AES-256-CCM"),
  macs: ["AEAD"],
};
const SECURE_128: Priorities = {
  ...NORMAL,
  ciphers: [...SECURE_192.ciphers, ...words("AES-128-GCM AES-128-CBC AES-128-CCM")],
};
const SUITE_B = { keyExchanges: ["ECDHE-ECDSA"], macs: ["AEAD"], versions: [TLS_1_2] };

/** The keywords that a priority string starts with. */
const LEVELS: Readonly<Record<string, Priorities | undefined>> = {
  NORMAL,
  LEGACY: NORMAL,
  PFS: { ...NORMAL, keyExchanges: words("ECDHE-ECDSA ECDHE-RSA DHE-RSA") },
  PERFORMANCE: {
    ...NORMAL,
    keyExchanges: words("RSA ECDHE-ECDSA ECDHE-RSA DHE-RSA"),
    ciphers: words(
      "AES-128-GCM AES-256-GCM CHACHA20-POLY1305 AES-128-CCM AES-256-CCM AES-128-CBC AES-256-CBC",
    ),
  },
  SECURE: SECURE_128,
  SECURE128: SECURE_128,
  SECURE192: SECURE_192,
  SECURE256: SECURE_192,
  SUITEB128: { ...SUITE_B, ciphers: words("AES-256-GCM AES-128-GCM") },
  SUITEB192: { ...SUITE_B, ciphers: ["AES-256-GCM"] },
  NONE: { keyExchanges: [], ciphers: [], macs: [], versions: [] },
};

const KNOWN: Priorities = {
  keyExchanges: Object.keys(SUITES_BY_KEY_EXCHANGE),
  ciphers: Object.values(SUITES_BY_KEY_EXCHANGE).flatMap((suites) => Object.keys(suites)),
  macs: words("AEAD MD5 SHA1 SHA256 SHA384"),
  versions: NORMAL.versions,
};

/** What a word names. `ALL` is NORMAL's algorithms when adding, and every one when taking away. */
interface Selection {
  readonly kind: Kind;
  readonly names: readonly string[] | "ALL";
}

const WILDCARDS: Readonly<Record<string, Selection | undefined>> = {
  "KX-ALL": { kind: "keyExchanges", names: "ALL" },
  "CIPHER-ALL": { kind: "ciphers", names: "ALL" },
  "MAC-ALL": { kind: "macs", names: "ALL" },
  "VERS-ALL": { kind: "versions", names: "ALL" },
  "VERS-TLS-ALL": { kind: "versions", names: [TLS_1_3, TLS_1_2, ...OLDER_VERSIONS] },
  "VERS-DTLS-ALL": { kind: "versions", names: [DTLS_1_2, DTLS_1_0] },
};

/** Options, and algorithms that no suite names. */
const WITHOUT_EFFECT = /^(%\w+|[-+!](SIGN|GROUP|CURVE|COMP|CTYPE|VERS-DTLS0|VERS-SSL)[-\w.]+)$/;
/** Taking away what no level has changes nothing. */
const NEVER_OFFERED = /^[-!](DHE-DSS|ARCFOUR-40|ANON-(EC)?DH|SRP(-RSA|-DSS)?|((EC)?DHE-|RSA-)?PSK)$/;

function notUnderstood(word: string, advice: string): UserError {
  return new UserError(`'${word}' is not understood in a TLS priority: ${advice}`);
}

function adding(priorities: Priorities, kind: Kind, names: readonly string[]): Priorities {
  return { ...priorities, [kind]: [...new Set([...priorities[kind], ...names])] };
}

function selectionOf(name: string): Selection | undefined {
  const kind = KINDS.find((candidate) => KNOWN[candidate].includes(name));
  return kind ? { kind, names: [name] } : WILDCARDS[name];
}

function modified(priorities: Priorities, word: string): Priorities {
  if (WITHOUT_EFFECT.test(word) || NEVER_OFFERED.test(word)) return priorities;
  const [sign, name] = [word[0], word.slice(1)];
  const level = LEVELS[name];
  if (sign === "+" && level)
    return ALGORITHM_KINDS.reduce((sum, kind) => adding(sum, kind, level[kind]), priorities);
  const selection = selectionOf(name);
  if (!selection || !"+-!".includes(sign)) {
    throw notUnderstood(
      word,
      "give + or - and a TLS version, a cipher, a MAC, RSA, DHE-RSA, ECDHE-RSA or ECDHE-ECDSA",
    );
  }
  const { kind, names } = selection;
  if (sign === "+") return adding(priorities, kind, names === "ALL" ? NORMAL[kind] : names);
  return {
    ...priorities,
    [kind]: names === "ALL" ? [] : priorities[kind].filter((other) => !names.includes(other)),
  };
}

function parsePriorities(text: string): Priorities {
  const [first, ...modifiers] = text.toUpperCase().split(":");
  const level = LEVELS[first];
  if (!level) throw notUnderstood(first, `start with one of ${Object.keys(LEVELS).join(", ")}`);
  return modifiers.reduce(modified, level);
}

function select(suites: SuitesByCipher, ciphers: readonly string[], macs: readonly string[]): number[] {
  return ciphers.flatMap((cipher) => macs.flatMap((mac) => suites[cipher]?.[mac] ?? []));
}

function suitesOf({ keyExchanges, ciphers, macs, versions }: Priorities): number[] {
  const allows = (...wanted: string[]): boolean => wanted.some((version) => versions.includes(version));
  const usableMacs = macs.filter(
    (mac) => allows(TLS_1_2, DTLS_1_2) || (allows(...OLDER_VERSIONS, DTLS_1_0) && OLDER_MACS.includes(mac)),
  );
  // TLS 1.3 always encrypts, and it can't be offered beside older versions without 1.2.
  const hasTls13 =
    allows(TLS_1_3) && !ciphers.includes("NULL") && (allows(TLS_1_2) || !allows(...OLDER_VERSIONS));
  return [
    ...(hasTls13 ? select(TLS_1_3_SUITES, ciphers, macs) : []),
    ...keyExchanges.flatMap((name) => select(SUITES_BY_KEY_EXCHANGE[name], ciphers, usableMacs)),
  ];
}

/** Each suite's number, big-endian, the most preferred first. A wrong priority throws a `UserError`. */
export function tlsCipherSuites(priority: string): Uint8Array {
  const suites = suitesOf(parsePriorities(priority));
  if (suites.length === 0) throw new UserError(`the TLS priority '${priority}' leaves no cipher suite`);
  return Uint8Array.from(suites.flatMap((suite) => [suite >> 8, suite & 0xff]));
}
