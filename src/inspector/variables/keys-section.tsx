import { KeyRound } from "lucide-react";
import { type ReactNode, useState } from "react";
import { failureOf } from "../../../worker/browser/failure.ts";
import { UserError } from "../../../worker/bus/user-error.ts";
import { checkCertificateFileSize } from "../../../worker/firmware/certificates/file-size.ts";
import type { FlashChange } from "../../../worker/firmware/variables/change.ts";
import {
  type EnrolmentTarget,
  enrol,
  type KeyDatabase,
  type SecureBootMode,
  secureBootMode,
} from "../../../worker/firmware/variables/secure-boot.ts";
import type { VariableStore } from "../../../worker/firmware/variables/store.ts";
import { ActionButton } from "../../components/action-button.tsx";
import { chooseFiles } from "../../components/choose-files.ts";
import { Notice } from "../../components/notice.tsx";
import { KeyList } from "./key-list.tsx";

const MODES: Record<SecureBootMode, string> = {
  unsupported: "This store is from a build without authenticated variables, so it can't hold keys.",
  setup: "Setup mode: there is no PK, so nothing is enforced.",
  disabled: "Turned off in the firmware's setup. Enrolling a PK turns it on.",
  enabled: "On: firmware that is built with Secure Boot enforces these keys.",
};

const DATABASES: readonly { name: KeyDatabase; purpose: string }[] = [
  { name: "PK", purpose: "the platform's owner" },
  { name: "KEK", purpose: "may change db and dbx" },
  { name: "db", purpose: "allowed to boot" },
  { name: "dbx", purpose: "forbidden" },
];

/** Writes to the machine's flash, and has the store read again. */
export type ApplyChange = (change: FlashChange) => Promise<void>;

interface SectionProps {
  store: VariableStore;
  /** Absent while the machine is on. */
  onChange?: ApplyChange;
}

async function enrolFiles(
  store: VariableStore,
  target: EnrolmentTarget,
  files: File[],
): Promise<FlashChange> {
  if (target === "PK" && files.length > 1)
    throw new UserError("PK is exactly one certificate. Choose one file.");
  let changed = store;
  for (const file of files) {
    checkCertificateFileSize(file.name, file.size);
    changed = enrol(changed, target, { name: file.name, bytes: new Uint8Array(await file.arrayBuffer()) });
  }
  return { before: store.image.bytes, after: changed.image.bytes };
}

function Database({ store, onChange, name, purpose }: SectionProps & (typeof DATABASES)[number]): ReactNode {
  const [problem, setProblem] = useState<string>();
  const choose = (target: EnrolmentTarget): void =>
    chooseFiles((files) => {
      setProblem(undefined);
      enrolFiles(store, target, files)
        .then(onChange)
        .catch((error: unknown) => setProblem(failureOf(error).message));
    });
  return (
    <>
      <div className="variables-heading">
        <h3>
          {name} <span>{purpose}</span>
        </h3>
        {name !== "dbx" && (
          <ActionButton
            icon={KeyRound}
            label={`Enrol as ${name}`}
            variant="quiet"
            isDisabled={!onChange}
            onPress={() => choose(name)}
          />
        )}
      </div>
      {problem && <Notice>{problem}</Notice>}
      <KeyList store={store} name={name} />
    </>
  );
}

export function KeysSection({ store, onChange }: SectionProps): ReactNode {
  const hint = onChange
    ? "Enrol a certificate in PEM or DER. A new PK replaces the old."
    : "Power the machine off to enrol a certificate.";
  return (
    <section>
      <h2>Secure Boot</h2>
      <p>
        {MODES[secureBootMode(store)]} {store.isAuthenticated && hint}
      </p>
      {store.isAuthenticated &&
        DATABASES.map((database) => (
          <Database key={database.name} store={store} onChange={onChange} {...database} />
        ))}
    </section>
  );
}
