import { X } from "lucide-react";
import { type ReactNode, useState } from "react";
import {
  type FirmwareConfig,
  MAXIMUM_MEMORY_MIB,
  MINIMUM_MEMORY_MIB,
} from "../../worker/config/vm-config.ts";
import { Field, VERBATIM } from "../components/fields.tsx";
import { IconButton } from "../components/icon-button.tsx";
import { type Catalogue, catalogueFile } from "../launch/catalogue.ts";
import { withSiteFirmware } from "./draft.ts";
import type { Editor } from "./use-draft.ts";

export function MemoryField({ editor }: { editor: Editor }): ReactNode {
  const { memoryMiB } = editor.draft.config;
  // On the way to 1024 lie 1 and 10, which the field must hold and the draft can't.
  const [typed, setTyped] = useState({ text: String(memoryMiB), memoryMiB });
  const type = (input: HTMLInputElement): void => {
    const next = input.validity.valid ? input.valueAsNumber : memoryMiB;
    setTyped({ text: input.value, memoryMiB: next });
    editor.configure({ memoryMiB: next });
  };
  return (
    <Field label="Memory (MiB)" hint={`From ${MINIMUM_MEMORY_MIB} to ${MAXIMUM_MEMORY_MIB}`}>
      {(control) => (
        <input
          {...control}
          type="number"
          required
          min={MINIMUM_MEMORY_MIB}
          max={MAXIMUM_MEMORY_MIB}
          value={typed.memoryMiB === memoryMiB ? typed.text : memoryMiB}
          onChange={(event) => type(event.target)}
        />
      )}
    </Field>
  );
}

function mainFileOf(firmware: FirmwareConfig): string {
  return firmware.type === "rom" ? firmware.file : firmware.code.file;
}

/** By the name of the file that holds the code. */
function siteFirmware({ defaultFirmware, demos }: Catalogue): Map<string, FirmwareConfig> {
  const all = [defaultFirmware, ...demos.flatMap((demo) => (demo.available ? [demo.config.firmware] : []))];
  return new Map(all.map((firmware) => [mainFileOf(firmware), firmware]));
}

export function FirmwareField({ editor }: { editor: Editor }): ReactNode {
  const { catalogue } = editor.tools;
  const choices = siteFirmware(catalogue);
  const current = mainFileOf(editor.draft.config.firmware);
  const choose = (name: string): void =>
    void editor.edit((draft) => withSiteFirmware(draft, choices.get(name)!, catalogue));
  return (
    <Field label="Firmware" hint="Add files to use your own">
      {(control) => (
        <select {...control} value={current} onChange={(event) => choose(event.target.value)}>
          {!choices.has(current) && <option>{current}</option>}
          {[...choices.keys()].map((name) => (
            <option key={name} value={name}>
              {catalogueFile(catalogue, name).description}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

export function KernelField({ editor }: { editor: Editor }): ReactNode {
  const { kernel } = editor.draft.config;
  if (!kernel) return null;
  return (
    <Field
      label="Kernel arguments"
      hint={`For ${kernel.file}${kernel.initrd ? `, with ${kernel.initrd}` : ""}, which boots before any disk`}
    >
      {(control) => (
        <div className="settings-line">
          <input
            {...control}
            {...VERBATIM}
            value={kernel.commandLine}
            onChange={(event) => editor.configure({ kernel: { ...kernel, commandLine: event.target.value } })}
          />
          <IconButton
            icon={X}
            label="Remove the kernel"
            onPress={() => editor.configure({ kernel: undefined })}
          />
        </div>
      )}
    </Field>
  );
}
