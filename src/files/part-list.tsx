import { type ReactNode, useState } from "react";
import { Button } from "react-aria-components";
import { formatSize } from "../components/format.ts";
import { useController } from "../controller-context.ts";
import { FOLDER_DESCRIPTION } from "../launch/folders.ts";
import { type Launch, nameOf, type Part, sizeOf } from "../launch/launch.ts";
import { isFolderRole, ROLE_NAMES, type Role, roleOf } from "../launch/roles.ts";

function rolesFor(part: Part, present: Role): Role[] {
  const isFolder = isFolderRole(present) || part.description === FOLDER_DESCRIPTION;
  const roles = Object.keys(ROLE_NAMES) as Role[];
  return roles.filter((role) => role === present || role === "spare" || isFolderRole(role) === isFolder);
}

/** The choice waits for a button, since arrow keys pass through every option on their way. */
function PartRow({ launch, part }: { launch: Launch; part: Part }): ReactNode {
  const controller = useController();
  const present = roleOf(launch.config, part.key);
  const [role, setRole] = useState(present);
  const size = sizeOf(part);
  return (
    <li>
      <span>
        <strong>{nameOf(part)}</strong>
        <small>{size === undefined ? part.description : `${part.description} · ${formatSize(size)}`}</small>
      </span>
      <select
        className="row-field"
        aria-label={`Use ${nameOf(part)} as`}
        value={role}
        onChange={({ target }) => setRole(target.value as Role)}
      >
        {rolesFor(part, present).map((value) => (
          <option key={value} value={value}>
            {ROLE_NAMES[value]}
          </option>
        ))}
      </select>
      {role !== present && (
        <Button
          className="button"
          data-variant="primary"
          onPress={() => controller.open(controller.launcher.changeRole(launch, part.key, role))}
        >
          Restart with it
        </Button>
      )}
    </li>
  );
}

export function PartList({ launch }: { launch: Launch }): ReactNode {
  return (
    <ul className="rows">
      {launch.parts.map((part) => (
        <PartRow key={`${part.key}/${roleOf(launch.config, part.key)}`} launch={launch} part={part} />
      ))}
    </ul>
  );
}
