import { type ReactNode, useMemo } from "react";
import { hexOfBytes } from "../../../worker/bus/bytes.ts";
import { UserError } from "../../../worker/bus/user-error.ts";
import { summariseCertificate } from "../../../worker/firmware/certificates/x509.ts";
import { attempt } from "../../../worker/firmware/variables/attempt.ts";
import { type KeyDatabase, signaturesIn } from "../../../worker/firmware/variables/secure-boot.ts";
import {
  type Signature,
  signatureTypeName,
  X509,
} from "../../../worker/firmware/variables/signature-list.ts";
import type { VariableStore } from "../../../worker/firmware/variables/store.ts";
import { Notice } from "../../components/notice.tsx";

function dayOf(date: Date): string {
  return Number.isNaN(date.getTime()) ? "an unreadable date" : date.toISOString().split("T")[0];
}

function Certificate({ der }: { der: Uint8Array }): ReactNode {
  const summary = useMemo(() => summariseCertificate(der), [der]);
  if (!summary) return <Notice>The SignatureData of this entry is not an X.509 certificate.</Notice>;
  const { subject, issuer, notBefore, notAfter, fingerprint } = summary;
  return (
    <div>
      <strong>{subject}</strong>
      <small>Issued by {issuer === subject ? "itself" : issuer}</small>
      <small>
        Valid from {dayOf(notBefore)} to {dayOf(notAfter)}
      </small>
      <code>SHA-256 {fingerprint}</code>
    </div>
  );
}

/** dbx may hold hundreds. */
function Hashes({ hashes }: { hashes: readonly Signature[] }): ReactNode {
  const lines = hashes.map(({ type, data }) => `${signatureTypeName(type)} ${hexOfBytes(data)}`);
  return (
    <details>
      <summary>{hashes.length === 1 ? "1 hash" : `${hashes.length} hashes`}</summary>
      <code>{lines.join("\n")}</code>
    </details>
  );
}

export function KeyList({ store, name }: { store: VariableStore; name: KeyDatabase }): ReactNode {
  const signatures = useMemo(() => attempt(() => signaturesIn(store, name)), [store, name]);
  if (signatures instanceof UserError) return <Notice>{signatures.message}</Notice>;
  if (signatures.length === 0) return <p>Empty.</p>;
  const hashes = signatures.filter(({ type }) => type !== X509);
  return (
    <ul className="rows" aria-label={name}>
      {signatures
        .filter(({ type }) => type === X509)
        .map(({ data }) => (
          <li key={data.byteOffset}>
            <Certificate der={data} />
          </li>
        ))}
      {hashes.length > 0 && (
        <li>
          <Hashes hashes={hashes} />
        </li>
      )}
    </ul>
  );
}
