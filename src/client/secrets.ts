export * from "../call/secrets.js";
