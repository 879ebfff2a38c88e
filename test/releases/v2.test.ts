import { testVersion2 } from "./v2-cases.ts";

testVersion2();
