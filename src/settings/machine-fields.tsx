import { X } from "lucide-react";
import type { ReactNode } from "react";
import { MAXIMUM_CPUS, MAXIMUM_MEMORY_MIB, MINIMUM_MEMORY_MIB } from "../../worker/config/vm-config.ts";
import { Field, VERBATIM } from "../components/fields.tsx";
import { IconButton } from "../components/icon-button.tsx";
import { firmwareFilesOf } from "../launch/firmware.ts";
import { CheckedInput } from "./checked-input.tsx";
import { withSiteFirmware } from "./draft.ts";
import { describes, firmwareMenu } from "./site-firmware.ts";
import type { Editor } from "./use-draft.ts";

export function MemoryField({ editor }: { editor: Editor }): ReactNode {
  return (
    <Field label="Memory (MiB)" hint={`From ${MINIMUM_MEMORY_MIB} to ${MAXIMUM_MEMORY_MIB}`}>
      {(control) => (
        <CheckedInput
          {...control}
          type="number"
          required
          min={MINIMUM_MEMORY_MIB}
          max={MAXIMUM_MEMORY_MIB}
          value={String(editor.draft.config.memoryMiB)}
          onValid={(text) => editor.configure({ memoryMiB: Number(text) })}
        />
      )}
    </Field>
  );
}

export function CpuCountField({ editor }: { editor: Editor }): ReactNode {
  const { cpu } = editor.draft.config;
  return (
    <Field label="CPUs" hint="They take turns">
      {(control) => (
        <select
          {...control}
          value={cpu.count}
          onChange={(event) => editor.configure({ cpu: { ...cpu, count: Number(event.target.value) } })}
        >
          {Array.from({ length: MAXIMUM_CPUS }, (_, index) => (
            <option key={index}>{index + 1}</option>
          ))}
        </select>
      )}
    </Field>
  );
}

export function FirmwareField({ editor }: { editor: Editor }): ReactNode {
  const { catalogue } = editor.tools;
  const { firmware } = editor.draft.config;
  const menu = firmwareMenu(catalogue);
  const current = menu.findIndex((descriptor) => describes(descriptor, firmware));
  const files = firmwareFilesOf(firmware).join(" with ");
  const choose = (index: string): void =>
    void editor.edit((draft) => withSiteFirmware(draft, menu[Number(index)], catalogue));
  return (
    <Field label="Firmware" hint="Add files to use your own, with or without a descriptor">
      {(control) => (
        <select
          {...control}
          value={current < 0 ? files : current}
          onChange={(event) => choose(event.target.value)}
        >
          {current < 0 && <option>{files}</option>}
          {menu.map(({ description }, index) => (
            <option key={description} value={index}>
              {description}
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
