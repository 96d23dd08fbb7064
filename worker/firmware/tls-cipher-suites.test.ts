import { expect, test } from "vitest";
import { tlsCipherSuites } from "./tls-cipher-suites.ts";

const suites = (priority: string) =>
  Buffer.from(tlsCipherSuites(priority)).toString("hex").match(/.{4}/g)!.join(" ");

// What QEMU 7.2 gives with GnuTLS 3.7.9.
test.each([
  [
    "NORMAL:-DHE-RSA",
    "1302 1303 1301 1304 c02c cca9 c0ad c00a c02b c0ac c009 c030 cca8 c014 c02f c013 009d c09d 0035 009c c09c 002f",
  ],
  ["secure256:!dhe-rsa", "1302 1303 c02c cca9 c0ad c030 cca8 009d c09d"],
  ["SUITEB128", "c02c c02b"],
  ["NORMAL:-VERS-ALL:+VERS-TLS1.3:%COMPAT", "1302 1303 1301 1304"],
  ["NORMAL:-VERS-ALL:+VERS-TLS1.0:-DHE-RSA", "c00a c009 c014 c013 0035 002f"],
  ["NONE:+VERS-TLS1.2:+AEAD:+ECDHE-RSA:+AES-256-GCM:+SIGN-ALL:+GROUP-ALL", "c030"],
])("%s", (priority, expected) => {
  expect(suites(priority)).toBe(expected);
});

test("finite-field Diffie-Hellman comes last", () => {
  expect(suites("SECURE256")).toMatch(/009d c09d 009f ccaa c09f$/);
});

test.each([
  ["@SYSTEM", "'@SYSTEM' is not understood"],
  ["NORMAL:+PSK", "'+PSK' is not understood"],
  ["NORMAL:RSA", "'RSA' is not understood"],
  ["NONE", "leaves no cipher suite"],
])("%s is refused", (priority, message) => {
  expect(() => tlsCipherSuites(priority)).toThrow(message);
});
