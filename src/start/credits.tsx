import type { ReactNode } from "react";
import type { GuestFile, GuestOrigin } from "../../worker/config/guests.ts";
import "./credits.css";

interface Credit {
  readonly origin: GuestOrigin;
  readonly files: string[];
}

function creditsByPackage(files: readonly GuestFile[]): Credit[] {
  const credits = new Map<string, Credit>();
  for (const file of files) {
    for (const origin of file.origins) {
      const credit = credits.get(origin.package) ?? { origin, files: [] };
      credit.files.push(file.name);
      credits.set(origin.package, credit);
    }
  }
  return [...credits.values()];
}

export function Credits({ files }: { files: readonly GuestFile[] }): ReactNode {
  return (
    <details className="credits">
      <summary>Credits and licences</summary>
      <p>
        Firmament is under the MIT licence, and includes <a href="licences.txt">libraries and a typeface</a>{" "}
        under their own. The firmware and demos are the work of others:
      </p>
      <ul>
        {creditsByPackage(files).map(({ origin, files: names }) => (
          <li key={origin.package}>
            <h2>{origin.package}</h2>
            <dl className="facts">
              <dt>Version</dt>
              <dd>{origin.version}</dd>
              <dt>Licence</dt>
              <dd>{origin.licence}</dd>
              <dt>Source</dt>
              <dd>{origin.sourcePackage}</dd>
              <dt>Used in</dt>
              <dd>{names.join(", ")}</dd>
            </dl>
          </li>
        ))}
      </ul>
    </details>
  );
}
