import { Download, FolderArchive } from "lucide-react";
import { type ReactNode, useState } from "react";
import { failureOf } from "../../worker/browser/failure.ts";
import { ActionButton } from "../components/action-button.tsx";
import { CopyButton } from "../components/copy-button.tsx";
import { Choice, Field, VERBATIM } from "../components/fields.tsx";
import { Notice } from "../components/notice.tsx";
import { Question } from "../components/question.tsx";
import type { Launch } from "../launch/launch.ts";
import { isFolderRole, roleOf } from "../launch/roles.ts";
import { withoutRawFormat } from "../settings/config-files.ts";
import { relativeToSite } from "./addresses.ts";
import { fragmentOfLink, webAddress } from "./link.ts";
import "./share-dialog.css";

const LOOPBACK = /^(localhost|127\.0\.0\.1|\[::1\])$/;

export interface ShareDialogProps {
  launch: Launch;
  /** By key, for the files that are on the web. */
  addresses: ReadonlyMap<string, string>;
  /** Absent while the machine has no state to save. */
  onDownloadSnapshot?: () => void;
  onExport: (withSnapshot: boolean) => void;
  onClose: () => void;
}

/** `undefined` while a file has no address. */
function linkTo(
  { title, config, parts }: Launch,
  addresses: ReadonlyMap<string, string>,
  snapshot: string,
): { link?: string; problem?: string } {
  const address = (text: string): string => relativeToSite(webAddress(text.trim()));
  if (parts.some(({ key }) => !addresses.get(key)?.trim())) return {};
  try {
    const files = parts.map(({ key }) => ({ name: key, url: address(addresses.get(key)!) }));
    const fragment = fragmentOfLink({
      title,
      config,
      files,
      snapshot: snapshot.trim() ? address(snapshot) : undefined,
    });
    return { link: location.origin + location.pathname + fragment };
  } catch (error) {
    return { problem: failureOf(error).message };
  }
}

function AddressField({
  label,
  hint,
  value,
  onChange,
}: {
  label: string;
  hint?: string;
  value: string;
  onChange: (text: string) => void;
}): ReactNode {
  return (
    <Field label={label} hint={hint}>
      {(control) => (
        <input
          {...control}
          {...VERBATIM}
          inputMode="url"
          placeholder="https://"
          value={value}
          onChange={(event) => onChange(event.target.value)}
        />
      )}
    </Field>
  );
}

function LinkField({ link }: { link: string }): ReactNode {
  const hint =
    LOOPBACK.test(location.hostname) && "This page is on localhost, so the link works only on this computer.";
  return (
    <Field label="Link" hint={hint}>
      {(control) => (
        <div className="share-link">
          <input {...control} readOnly value={link} onFocus={(event) => event.target.select()} />
          <CopyButton label="Copy" text={link} variant="primary" />
        </div>
      )}
    </Field>
  );
}

function LinkSection({ launch, addresses, onDownloadSnapshot }: ShareDialogProps): ReactNode {
  const [typed, setTyped] = useState(addresses);
  const [snapshot, setSnapshot] = useState(launch.snapshot?.type === "remote" ? launch.snapshot.url : "");
  const localParts = launch.parts.filter(({ key }) => !addresses.has(key));
  // The copy on the web may be the compressed download that a local image was unpacked from.
  const config = withoutRawFormat(
    launch.config,
    localParts.map(({ key }) => key),
  );
  const { link, problem } = linkTo({ ...launch, config }, typed, snapshot);
  return (
    <section>
      <h3>Send a link</h3>
      <p className="hint">
        It holds the settings and names each file by its address. What the guest has written travels only in a
        snapshot.
        {localParts.length > 0 &&
          " No link reaches a file on your computer: give the address of a copy, or export a site."}
      </p>
      {localParts.map(({ key }) => (
        <AddressField
          key={key}
          label={`Address of ${key}`}
          value={typed.get(key) ?? ""}
          onChange={(text) => setTyped(new Map(typed).set(key, text))}
        />
      ))}
      {link && <LinkField link={link} />}
      <details open={launch.snapshot?.type === "remote"}>
        <summary>Start from a snapshot</summary>
        <div className="share-link">
          <AddressField label="Address of a snapshot" value={snapshot} onChange={setSnapshot} />
          {onDownloadSnapshot && (
            <ActionButton icon={Download} label="Download one" onPress={onDownloadSnapshot} />
          )}
        </div>
      </details>
      {problem && <Notice>{problem}</Notice>}
    </section>
  );
}

/** A web server's folder can't be listed, so no address of a copy would do. */
function NoLinkSection({ folder }: { folder: string }): ReactNode {
  return (
    <section>
      <h3>Send a link</h3>
      <p className="hint">
        No link can reach {folder}, which is a folder on your computer. Export a site and send its address: it
        has the folder as it was brought, or with a snapshot a shared folder as it now is.
      </p>
    </section>
  );
}

function ExportSection({ onDownloadSnapshot, onExport }: ShareDialogProps): ReactNode {
  const [withSnapshot, setWithSnapshot] = useState(false);
  return (
    <section>
      <h3>Export a site</h3>
      <p className="hint">
        A zip of this page and the machine's files. Unpack it on any static host, and its address starts the
        machine.
      </p>
      <div className="share-export">
        {onDownloadSnapshot && (
          <Choice
            label="Include a snapshot of this moment"
            isChosen={withSnapshot}
            onChange={setWithSnapshot}
          />
        )}
        <ActionButton icon={FolderArchive} label="Export zip" onPress={() => onExport(withSnapshot)} />
      </div>
    </section>
  );
}

export function ShareDialog(props: ShareDialogProps): ReactNode {
  const { launch, addresses } = props;
  const localFolder = launch.parts.find(
    ({ key }) => !addresses.has(key) && isFolderRole(roleOf(launch.config, key)),
  );
  return (
    <Question title="Share this machine" cancelLabel="Done" answers={null} onCancel={props.onClose}>
      <div className="share">
        {localFolder ? <NoLinkSection folder={localFolder.key} /> : <LinkSection {...props} />}
        <ExportSection {...props} />
      </div>
    </Question>
  );
}
