import { Plus, X } from "lucide-react";
import type { ReactNode } from "react";
import { type SmbiosConfig, UUID } from "../../worker/config/firmware-data.ts";
import { ActionButton } from "../components/action-button.tsx";
import { Field, VERBATIM } from "../components/fields.tsx";
import { IconButton } from "../components/icon-button.tsx";
import { unlessEmpty } from "../launch/firmware-data.ts";
import { CheckedInput } from "./checked-input.tsx";
import { unlessBlank } from "./flags.ts";
import { Section } from "./section.tsx";
import type { Editor } from "./use-draft.ts";

/** The command line has the rest. */
const STRINGS = [
  { label: "Manufacturer", structure: "system", key: "manufacturer" },
  { label: "Product", structure: "system", key: "product" },
  { label: "Serial number", structure: "system", key: "serial" },
  { label: "BIOS vendor", structure: "bios", key: "vendor" },
  { label: "BIOS version", structure: "bios", key: "version" },
] as const;

function change(editor: Editor, changes: SmbiosConfig): void {
  editor.configure({ smbios: unlessBlank({ ...editor.draft.config.smbios, ...changes }) });
}

function checkUuid(text: string): string | undefined {
  const isUsable = text.trim() === "" || UUID.test(text.trim());
  return isUsable ? undefined : "A UUID looks like 0f1e2d3c-4b5a-6978-8796-a5b4c3d2e1f0.";
}

function StringField({ editor, string }: { editor: Editor; string: (typeof STRINGS)[number] }): ReactNode {
  const { label, structure, key } = string;
  const fields: Record<string, string | boolean | undefined> = { ...editor.draft.config.smbios?.[structure] };
  const type = (text: string): void =>
    change(editor, { [structure]: unlessBlank({ ...fields, [key]: text || undefined }) });
  return (
    <Field label={label}>
      {(control) => (
        <input
          {...control}
          {...VERBATIM}
          value={String(fields[key] ?? "")}
          onChange={(event) => type(event.target.value)}
        />
      )}
    </Field>
  );
}

function OemStrings({ editor }: { editor: Editor }): ReactNode {
  const strings = editor.draft.config.smbios?.oemStrings ?? [];
  const set = (changed: typeof strings): void => change(editor, { oemStrings: unlessEmpty(changed) });
  return (
    <fieldset>
      <legend>OEM strings</legend>
      {strings.map((string, index) => (
        <div key={`${index}/${strings.length}`} className="settings-line settings-item">
          {"file" in string ? (
            <span>From {string.file}</span>
          ) : (
            <CheckedInput
              className="row-field"
              aria-label={`OEM string ${index + 1}`}
              required
              value={string.text}
              onValid={(text) => set(strings.with(index, { text }))}
            />
          )}
          <IconButton
            icon={X}
            label={`Remove OEM string ${index + 1}`}
            onPress={() => set(strings.toSpliced(index, 1))}
          />
        </div>
      ))}
      <div className="settings-line">
        <ActionButton
          icon={Plus}
          label="Add an OEM string"
          onPress={() => set([...strings, { text: "key=value" }])}
        />
      </div>
    </fieldset>
  );
}

export function SmbiosSection({ editor }: { editor: Editor }): ReactNode {
  const { uuid, smbios: { bios, system, baseboard, chassis, oemStrings } = {} } = editor.draft.config;
  const facts = [
    uuid && "UUID",
    bios && "BIOS",
    system && "system",
    baseboard && "baseboard",
    chassis && "chassis",
  ];
  return (
    <Section heading="SMBIOS" facts={[...facts, oemStrings && "OEM strings"]}>
      <div className="settings-columns">
        <Field label="UUID">
          {(control) => (
            <CheckedInput
              {...control}
              className={`${control.className} settings-uuid`}
              value={uuid ?? ""}
              check={checkUuid}
              onValid={(text) => editor.configure({ uuid: text.trim().toLowerCase() || undefined })}
            />
          )}
        </Field>
        {STRINGS.map((string) => (
          <StringField key={string.label} editor={editor} string={string} />
        ))}
      </div>
      <OemStrings editor={editor} />
    </Section>
  );
}
