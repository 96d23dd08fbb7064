import { type ReactNode, useState } from "react";
import type { LoadedImage } from "../../worker/inspect/boot-timeline.ts";
import { VERBATIM } from "../components/fields.tsx";
import { formatAddress, formatDuration } from "./figures.ts";

function matches({ name, phase, address, size = 1 }: LoadedImage, filter: string): boolean {
  const wanted = /^(0x)?[\da-f]+$/.test(filter) ? Number.parseInt(filter, 16) : Number.NaN;
  const holdsAddress = wanted >= address && wanted < address + size;
  return holdsAddress || name.toLowerCase().includes(filter) || phase.toLowerCase() === filter;
}

function ImageRow({ image }: { image: LoadedImage }): ReactNode {
  return (
    <tr>
      <th scope="row">
        {image.name || <i>Unnamed</i>}
        {image.failure && <small> unloaded: {image.failure}</small>}
      </th>
      <td className="optional">{image.phase}</td>
      <td>{formatAddress(image.address)}</td>
      <td className="optional">{formatAddress(image.entryPoint)}</td>
      <td className="amount">{formatDuration(image.time)}</td>
    </tr>
  );
}

/** The firmware's images in the order of loading, to be searched by name or by an address inside one. */
export function ImageList({ images }: { images: readonly LoadedImage[] }): ReactNode {
  const [typed, setTyped] = useState("");
  const filter = typed.trim().toLowerCase();
  const rows = images.flatMap((image, index) =>
    matches(image, filter) ? <ImageRow key={index} image={image} /> : [],
  );
  return (
    <section>
      <div className="inspector-heading">
        <h2>
          Drivers <small>{images.length}</small>
        </h2>
        <input
          type="search"
          className="row-field"
          aria-label="Find a driver by name or address"
          placeholder="Name or address"
          value={typed}
          onChange={(event) => setTyped(event.target.value)}
          {...VERBATIM}
        />
      </div>
      {rows.length === 0 ? (
        <p>{filter ? "No driver has that name or holds that address." : "None has been loaded yet."}</p>
      ) : (
        <table className="figures" aria-label="Drivers">
          <thead>
            <tr>
              <th>Name</th>
              <th className="optional">Phase</th>
              <th>Address</th>
              <th className="optional">Entry point</th>
              <th className="amount">Loaded</th>
            </tr>
          </thead>
          <tbody>{rows}</tbody>
        </table>
      )}
    </section>
  );
}
