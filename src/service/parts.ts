import type { Policies } from "../policy/policy.js";
import type { Dependencies } from "../workflow/context.js";
import type { Directory } from "./directory.js";
export interface ServiceParts extends Dependencies {
  directory?: Directory;
  /** The policies as they are now. */
  policies?: () => Policies;
  sendsMail: boolean;
}
