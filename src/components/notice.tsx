import { TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import "./notice.css";

/** Something went wrong. Screen readers say so at once. */
export function Notice({ children }: { children: ReactNode }): ReactNode {
  return (
    <p className="notice" role="alert">
      <TriangleAlert />
      <span>{children}</span>
    </p>
  );
}
