/** The list of cipher suites that OVMF's HTTPS boot may offer, chosen by a GnuTLS priority string. */

import { UserError } from "../bus/user-error.ts";
import { SUITES_BY_KEY_EXCHANGE, type SuitesByCipher, TLS_1_3_SUITES } from "./tls-suite-numbers.ts";

const KINDS = ["keyExchanges", "ciphers", "macs", "versions"] as const;
type Kind = (typeof KINDS)[number];
/** The algorithms that are allowed, the most preferred first. */
type Priorities = Record<Kind, readonly string[]>;

const TLS_1_3 = "VERS-TLS1.3";
const TLS_1_2 = "VERS-TLS1.2";
const OLDER_VERSIONS = ["VERS-TLS1.1", "VERS-TLS1.0"];
/** Suites with any other MAC need TLS 1.2. */
const OLDER_MACS = ["SHA1", "MD5"];

function words(text: string): string[] {
  return text.split(" ");
}

const NORMAL: Priorities = {
  keyExchanges: words("ECDHE-ECDSA ECDHE-RSA RSA DHE-RSA"),
  ciphers: words("AES-256-GCM CHACHA20-POLY1305 AES-256-CCM AES-256-CBC AES-128-GCM AES-128-CCM AES-128-CBC"),
  macs: words("SHA1 AEAD"),
  versions: [TLS_1_3, TLS_1_2, ...OLDER_VERSIONS],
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

const WILDCARDS: Readonly<Record<string, Kind | undefined>> = {
  "KX-ALL": "keyExchanges",
  "CIPHER-ALL": "ciphers",
  "MAC-ALL": "macs",
  "VERS-ALL": "versions",
  "VERS-TLS-ALL": "versions",
};

/** Options, and algorithms that no suite names. */
const WITHOUT_EFFECT = /^(%\w+|[-+!](SIGN|GROUP|CURVE|COMP|CTYPE|VERS-DTLS|VERS-SSL)[-\w.]+)$/;
/** Taking away what no level has changes nothing. */
const NEVER_OFFERED = /^[-!](DHE-DSS|ARCFOUR-40|ANON-(EC)?DH|SRP(-RSA|-DSS)?|((EC)?DHE-|RSA-)?PSK)$/;

function notUnderstood(word: string, advice: string): UserError {
  return new UserError(`'${word}' is not understood in a TLS priority: ${advice}`);
}

function adding(priorities: Priorities, kind: Kind, names: readonly string[]): Priorities {
  return { ...priorities, [kind]: [...new Set([...priorities[kind], ...names])] };
}

function modified(priorities: Priorities, word: string): Priorities {
  if (WITHOUT_EFFECT.test(word) || NEVER_OFFERED.test(word)) return priorities;
  const [sign, name] = [word[0], word.slice(1)];
  const level = LEVELS[name];
  if (sign === "+" && level) return KINDS.reduce((sum, kind) => adding(sum, kind, level[kind]), priorities);
  const wildcard = WILDCARDS[name];
  const kind = wildcard ?? KINDS.find((candidate) => KNOWN[candidate].includes(name));
  if (!kind || !"+-!".includes(sign)) {
    throw notUnderstood(
      word,
      "give + or - and a TLS version, a cipher, a MAC, RSA, DHE-RSA, ECDHE-RSA or ECDHE-ECDSA",
    );
  }
  if (sign === "+") return adding(priorities, kind, wildcard ? NORMAL[kind] : [name]);
  return { ...priorities, [kind]: wildcard ? [] : priorities[kind].filter((other) => other !== name) };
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
  const hasOlderVersion = OLDER_VERSIONS.some((version) => versions.includes(version));
  const usableMacs = macs.filter(
    (mac) => versions.includes(TLS_1_2) || (hasOlderVersion && OLDER_MACS.includes(mac)),
  );
  // TLS 1.3 always encrypts, so asking for no encryption rules it out.
  const hasTls13 = versions.includes(TLS_1_3) && !ciphers.includes("NULL");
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
