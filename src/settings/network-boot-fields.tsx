import { FilePlus, FolderPlus, ShieldPlus, X } from "lucide-react";
import { type ReactNode, useEffect, useId, useState } from "react";
import { formatAddress } from "../../worker/config/addresses.ts";
import { networkSchema, Subnet, servedFilesOf } from "../../worker/config/network.ts";
import { ActionButton } from "../components/action-button.tsx";
import { chooseFiles } from "../components/choose-files.ts";
import { Field } from "../components/fields.tsx";
import { IconButton } from "../components/icon-button.tsx";
import { unlessEmpty } from "../launch/firmware-data.ts";
import { choosePackedFolder } from "../launch/folders.ts";
import { bootFilesAmong, NEW_NETWORK } from "../launch/network-boot.ts";
import { CheckedInput } from "./checked-input.tsx";
import {
  servedItemsOf,
  withBootFile,
  withCertificates,
  withoutServed,
  withServed,
} from "./network-boot-draft.ts";
import type { Editor } from "./use-draft.ts";

function checkBootFile(bootFile: string): string | undefined {
  const fits = bootFile === "" || networkSchema.safeParse({ ...NEW_NETWORK, bootFile }).success;
  return fits ? undefined : "A boot file's name must fit in 255 bytes.";
}

function useBootFiles({ draft, tools }: Editor): string[] {
  const [paths, setPaths] = useState<string[]>([]);
  useEffect(() => {
    let isCurrent = true;
    void servedItemsOf(draft, tools.examiner).then((items) => {
      if (isCurrent) setPaths(bootFilesAmong(items, draft.config.networks?.[0]?.tftp, draft.config));
    });
    return () => void (isCurrent = false);
  }, [draft, tools.examiner]);
  return paths;
}

function FileLine({ name, use, onRemove }: { name: string; use: string; onRemove: () => void }): ReactNode {
  return (
    <div className="settings-line settings-item">
      <span>{name}</span>
      <span className="hint">{use}</span>
      <IconButton icon={X} label={`Remove ${name}`} onPress={onRemove} />
    </div>
  );
}

/** What the first network's gateway serves, which of it boots, and whom an HTTPS boot trusts. */
export function NetworkBootFields({ editor }: { editor: Editor }): ReactNode {
  const { tools, edit } = editor;
  const { config } = editor.draft;
  const [network = NEW_NETWORK] = config.networks ?? [];
  const { httpsCertificates = [] } = config;
  const gateway = formatAddress(new Subnet(network).gateway);
  const listId = useId();
  const bootFiles = useBootFiles(editor);
  const serveAs = (role: "network-file" | "network-folder") => (files: File[]) =>
    void edit((draft) => withServed(draft, files, role, tools));
  const trust = (files: File[]): void => void edit((draft) => withCertificates(draft, files, tools));
  const distrust = (index: number): void =>
    editor.configure({ httpsCertificates: unlessEmpty(httpsCertificates.toSpliced(index, 1)) });
  return (
    <>
      <Field
        label="Boot file"
        hint={`A served file's name, for PXE, or a URL${network.http ? `, such as http://${gateway}/NAME` : ""}.`}
      >
        {(control) => (
          <CheckedInput
            {...control}
            list={listId}
            value={network.bootFile ?? ""}
            check={checkBootFile}
            onValid={(bootFile) => editor.configure(withBootFile(config, bootFile))}
          />
        )}
      </Field>
      <datalist id={listId}>
        {bootFiles.map((path) => (
          <option key={path}>{path}</option>
        ))}
      </datalist>
      {servedFilesOf(network).map((key) => (
        <FileLine
          key={key}
          name={key}
          use={network.http ? "Served by TFTP and HTTP" : "Served by TFTP"}
          onRemove={() => void edit((draft) => withoutServed(draft, key, tools))}
        />
      ))}
      {httpsCertificates.map(({ file }, index) => (
        <FileLine key={file} name={file} use="Trusted in an HTTPS boot" onRemove={() => distrust(index)} />
      ))}
      <div className="settings-line">
        <ActionButton
          icon={FilePlus}
          label="Serve files"
          onPress={() => chooseFiles(serveAs("network-file"))}
        />
        <ActionButton
          icon={FolderPlus}
          label="Serve a folder"
          onPress={() => choosePackedFolder(serveAs("network-folder"))}
        />
        <ActionButton icon={ShieldPlus} label="Trust a certificate" onPress={() => chooseFiles(trust)} />
      </div>
    </>
  );
}
