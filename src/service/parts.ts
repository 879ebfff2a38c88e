import type { Policies } from "../policy/policy.js";
import type { Dependencies } from "../workflow/context.js";
import type { Engine } from "../workflow/ports.js";
import type { Directory } from "./directory.js";
export interface ServiceParts extends Dependencies {
  engine: Engine;
  directory?: Directory;
  /** The policies as they are now. */
  policies?: () => Policies;
  sendsMail: boolean;
}
