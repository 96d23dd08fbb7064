import type { ReactNode } from "react";
import { UserError } from "../../worker/bus/user-error.ts";
import { type DeviceConfig, isAtaDrive, type VmConfig } from "../../worker/config/vm-config.ts";
import { iommuSchema } from "../../worker/config/iommu.ts";
import { Choice, Field } from "../components/fields.tsx";
import { CheckedInput } from "./checked-input.tsx";
import { unlessBlank } from "./flags.ts";
import { Section } from "./section.tsx";
import type { Editor } from "./use-draft.ts";

const LONGEST_MENU_MILLISECONDS = 0xffff;
/** Without a timeout, OVMF's menu is gone before anyone can ask for it. */
const MENU_MILLISECONDS = 3000;

interface Switch {
  readonly label: string;
  readonly shortLabel: string;
  isOn(config: VmConfig): boolean;
  turned(isOn: boolean, config: VmConfig): Partial<VmConfig>;
}

/** A virtio device bypasses the IOMMU unless told otherwise, and must have the 1.0 interface to be told. */
function behindIommu(device: DeviceConfig, isBehind: boolean): DeviceConfig {
  if (isAtaDrive(device) || device.type === "floppy" || ("disableModern" in device && device.disableModern))
    return device;
  return { ...device, iommuPlatform: isBehind || undefined };
}

function withIommu(isOn: boolean, { board, devices }: VmConfig): Partial<VmConfig> {
  if (isOn && board.type !== "q35") throw new UserError("Only the q35 board has an IOMMU. Choose it first.");
  return {
    iommu: isOn ? iommuSchema.parse({}) : undefined,
    devices: devices.map((device) => behindIommu(device, isOn)),
  };
}

function withMenu(isOn: boolean, { boot }: VmConfig): Partial<VmConfig> {
  if (isOn)
    return { boot: { ...boot, menu: true, menuMilliseconds: boot?.menuMilliseconds ?? MENU_MILLISECONDS } };
  return { boot: unlessBlank({ ...boot, menu: undefined, menuMilliseconds: undefined }) };
}

const SWITCHES: readonly Switch[] = [
  {
    label: "System Management Mode (SMM)",
    shortLabel: "SMM",
    isOn: ({ board }) => board.smm !== false,
    turned: (smm, { board }) => ({
      board: { ...board, smm, secureFlash: smm ? board.secureFlash : undefined },
    }),
  },
  {
    label: "Secure flash, which only SMM writes",
    shortLabel: "secure flash",
    isOn: ({ board }) => board.secureFlash === true,
    turned: (isOn, { board }) => ({
      board: { ...board, smm: isOn || board.smm, secureFlash: isOn || undefined },
    }),
  },
  {
    label: "Suspend to RAM (S3)",
    shortLabel: "S3",
    isOn: ({ board }) => board.s3 !== false,
    turned: (isOn, { board }) => ({ board: { ...board, s3: isOn && undefined } }),
  },
  {
    label: "IOMMU (Intel VT-d)",
    shortLabel: "IOMMU",
    isOn: ({ iommu }) => iommu !== undefined,
    turned: withIommu,
  },
  {
    label: "VM generation ID (vmgenid)",
    shortLabel: "vmgenid",
    isOn: ({ generationId }) => generationId !== undefined,
    turned: (isOn) => ({ generationId: isOn ? "auto" : undefined }),
  },
  {
    label: "Guest-supplied firmware (vmfwupdate)",
    shortLabel: "vmfwupdate",
    isOn: ({ firmwareUpdate }) => firmwareUpdate === true,
    turned: (isOn) => ({ firmwareUpdate: isOn || undefined }),
  },
  { label: "Boot menu", shortLabel: "boot menu", isOn: ({ boot }) => boot?.menu === true, turned: withMenu },
];

function MenuTimeoutField({ editor }: { editor: Editor }): ReactNode {
  const { boot } = editor.draft.config;
  if (!boot?.menu) return null;
  return (
    <div className="settings-columns">
      <Field label="Wait for a key (ms)">
        {(control) => (
          <CheckedInput
            {...control}
            type="number"
            min={0}
            max={LONGEST_MENU_MILLISECONDS}
            value={String(boot.menuMilliseconds ?? "")}
            onValid={(text) =>
              editor.configure({
                boot: { ...boot, menuMilliseconds: text === "" ? undefined : Number(text) },
              })
            }
          />
        )}
      </Field>
    </div>
  );
}

export function PlatformSection({ editor }: { editor: Editor }): ReactNode {
  const { config } = editor.draft;
  const turn = (one: Switch, isOn: boolean): void =>
    void editor.edit((draft) => ({ ...draft, config: { ...config, ...one.turned(isOn, config) } }));
  return (
    <Section heading="Platform" facts={SWITCHES.map((one) => one.isOn(config) && one.shortLabel)}>
      <div className="settings-columns">
        {SWITCHES.map((one) => (
          <Choice
            key={one.label}
            label={one.label}
            isChosen={one.isOn(config)}
            onChange={(isOn) => turn(one, isOn)}
          />
        ))}
      </div>
      <MenuTimeoutField editor={editor} />
    </Section>
  );
}
