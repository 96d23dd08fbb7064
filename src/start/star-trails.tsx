import type { ReactNode } from "react";

const STAR_COUNT = 46;
const INNERMOST_RADIUS = 22;
const RADIUS_STEP = 8;
/** Steps of the golden angle scatter stars evenly, with no pattern to be seen. */
const GOLDEN_ANGLE = 137.508;
const EXPOSURE_DEGREES = 52;
const BRIGHT_EVERY = 5;

function Trail({ index }: { index: number }): ReactNode {
  const radius = INNERMOST_RADIUS + index * RADIUS_STEP;
  const sweep = (EXPOSURE_DEGREES * Math.PI) / 180;
  const tail = `${radius * Math.cos(sweep)} ${radius * Math.sin(sweep)}`;
  const isBright = index % BRIGHT_EVERY === BRIGHT_EVERY - 1;
  return (
    <g transform={`rotate(${index * GOLDEN_ANGLE})`} className={isBright ? "bright" : undefined}>
      <path d={`M ${radius} 0 A ${radius} ${radius} 0 0 1 ${tail}`} />
      <circle cx={radius} r={isBright ? 3 : 1.6} />
    </g>
  );
}

/** The night sky in a long exposure, turning about its pole. */
export function StarTrails(): ReactNode {
  return (
    <svg className="star-trails" viewBox="-400 -400 800 800" aria-hidden="true">
      <g className="bright">
        <circle r="3.5" />
      </g>
      {Array.from({ length: STAR_COUNT }, (_, index) => (
        <Trail key={index} index={index} />
      ))}
    </svg>
  );
}
