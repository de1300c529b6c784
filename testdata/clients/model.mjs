// Serves a mock model on loopback while a command runs, and prints what the model received as JSON.
//
//   node model.mjs CALLS COMMAND...
//
// CALLS is a JSON list of {server, tool, arguments}. The model makes one call per turn and then stops.
// It only calls a tool that the request defines, so a deferred or missing tool ends the conversation.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { networkInterfaces } from "node:os";
import { json } from "node:stream/consumers";

const port = 8642;
const [callsJSON, program, ...args] = process.argv.slice(2);
const calls = JSON.parse(callsJSON);
const transcript = { tools: [], prompt: "", results: [] };

if (Object.keys(networkInterfaces()).some((name) => name !== "lo")) {
  throw new Error("this network namespace has an interface other than loopback; refusing to start a client");
}

const formatEvent = (event) => `${event.type ? `event: ${event.type}\n` : ""}data: ${JSON.stringify(event)}\n\n`;

// Each API lists the tools and tool results of a request, and builds the events that reply with a call or with text.
const apis = {
  "/v1/messages": {
    listTools: (request) => (request.tools ?? []).filter((tool) => !tool.defer_loading),
    listResults: (request) => request.messages.flatMap((message) => message.content).filter((block) => block.type === "tool_result"),
    buildEvents: (call) => [
      { type: "message_start", message: { id: `msg_${crypto.randomUUID()}`, type: "message", role: "assistant", model: "mock", content: [], usage: { input_tokens: 1, output_tokens: 1 } } },
      { type: "content_block_start", index: 0, content_block: call ? { type: "tool_use", id: call.id, name: call.name, input: {} } : { type: "text", text: "" } },
      { type: "content_block_delta", index: 0, delta: call ? { type: "input_json_delta", partial_json: JSON.stringify(call.arguments) } : { type: "text_delta", text: "Done." } },
      { type: "content_block_stop", index: 0 },
      { type: "message_delta", delta: { stop_reason: call ? "tool_use" : "end_turn" }, usage: { output_tokens: 1 } },
      { type: "message_stop" },
    ],
  },
  "/v1/responses": {
    listTools: (request) =>
      [request, ...request.input]
        .flatMap((item) => item.tools ?? [])
        .flatMap((tool) => tool.tools?.map((member) => ({ ...member, namespace: tool.name })) ?? tool)
        .filter((tool) => tool.name && !tool.defer_loading),
    listResults: (request) => request.input.filter((item) => item.type === "function_call_output"),
    buildEvents: (call) => [
      { type: "response.created", response: { id: "response" } },
      {
        type: "response.output_item.done",
        item: call
          ? { type: "function_call", call_id: call.id, namespace: call.namespace, name: call.name, arguments: JSON.stringify(call.arguments) }
          : { type: "message", role: "assistant", content: [{ type: "output_text", text: "Done." }] },
      },
      { type: "response.completed", response: { id: "response" } },
    ],
  },
  ":streamGenerateContent": {
    listTools: (request) => (request.tools ?? []).flatMap((tool) => tool.functionDeclarations ?? []),
    listResults: (request) => request.contents.flatMap((content) => content.parts).filter((part) => part.functionResponse),
    buildEvents: (call) => [
      { candidates: [{ finishReason: "STOP", content: { role: "model", parts: [call ? { functionCall: { name: call.name, args: call.arguments } } : { text: "Done." }] } }] },
    ],
  },
};

const getFullName = (tool) => (tool.namespace ? `${tool.namespace}__${tool.name}` : tool.name);

// selectCall records a request, and returns the next call if the request defines its tool.
function selectCall(api, request) {
  const tools = api.listTools(request);
  if (tools.length === 0) return; // a side request, such as for a title
  const results = api.listResults(request);
  transcript.tools = tools.map(getFullName);
  transcript.results = results.map((result) => JSON.stringify(result));
  transcript.prompt ||= JSON.stringify(request);
  const call = calls[results.length];
  const tool = call && tools.find((tool) => new RegExp(`${call.server}[_-]+${call.tool}$`).test(getFullName(tool)));
  return tool && { id: `call_${results.length}`, name: tool.name, namespace: tool.namespace, arguments: call.arguments };
}

const server = createServer(async (request, response) => {
  const path = request.url.split("?")[0];
  const api = Object.entries(apis).find(([suffix]) => path.endsWith(suffix))?.[1];
  if (!api || request.method !== "POST") return response.writeHead(404).end();
  const events = api.buildEvents(selectCall(api, await json(request)));
  response.writeHead(200, { "content-type": "text/event-stream" }).end(events.map(formatEvent).join(""));
});
await once(server.listen(port, "127.0.0.1"), "listening");

const [exitCode] = await once(spawn(program, args, { stdio: ["ignore", 2, 2] }), "exit");
process.stdout.write(JSON.stringify(transcript), () => process.exit(exitCode ?? 1));
