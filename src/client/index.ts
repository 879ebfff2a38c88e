import { Loopgate } from "./client.js";

export { type ClaudeCanUseTool, reviewClaudeCalls } from "./adapters/claude.js";
export { type LangChainInterrupt, reviewLangChainCalls } from "./adapters/langchain.js";
export { type OpenAIApprovalItem, type OpenAIRunState, reviewOpenAICalls } from "./adapters/openai.js";
export { reviewVercelCalls } from "./adapters/vercel.js";
export { LoopgateError } from "./error.js";
export { type CallToReview, type Review, type ReviewOptions, reviewToolCall } from "./review.js";
export type * from "./types.js";
export { Loopgate };

/** A client for LOOPGATE_URL and LOOPGATE_API_KEY, or else for the local server. */
export const loopgate: Loopgate = new Loopgate();
