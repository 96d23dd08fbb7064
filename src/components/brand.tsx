import type { ReactNode } from "react";
import "./brand.css";

export function Brand(): ReactNode {
  return (
    <span className="brand">
      <svg viewBox="3 9 26 16" aria-hidden="true">
        <path d="M5 23a11 11 0 0 1 22 0M11 23a5 5 0 0 1 10 0" />
        <circle cx="23" cy="14.5" r="3" />
      </svg>
      <span className="brand-name">Firmament</span>
    </span>
  );
}
