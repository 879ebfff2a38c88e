/** A refusal of who someone is, or of what they may do. It goes to the log whole, so it never holds what they sent. */
export interface Denial {
  door: "api" | "link" | "slack";
  code: string;
  /** What they were told. */
  reason: string;
  loop?: string;
  /** A Slack id, a key's name, and a client's IP address. */
  user?: string;
  key?: string;
  address?: string;
  /** The route's pattern. Its URL may hold a promise id. */
  route?: string;
}

export type OnDenied = (denial: Denial) => void;
