export * from "../call/card.js";
