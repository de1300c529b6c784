// Relays tool calls to a server through the official MCP SDK.
//
//	node relay.mjs COMMAND [ARG...]   starts a server on stdio
//	node relay.mjs URL                connects over Streamable HTTP
//
// The token, if any, is in TESSERA_SESSION_ID. The first output line is the tool list.
// Each input line contains the parameters of a call, and produces one output line with its result.
import { createInterface } from "node:readline";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

const [target, ...args] = process.argv.slice(2);
const token = process.env.TESSERA_SESSION_ID;
const transport = /^https?:/.test(target)
  ? new StreamableHTTPClientTransport(new URL(target), {
      requestInit: { headers: token ? { Authorization: `Bearer ${token}` } : {} },
    })
  : new StdioClientTransport({ command: target, args, env: process.env }); // by default the SDK does not pass the environment

const client = new Client({ name: "typescript-sdk", version: "1" });
await client.connect(transport);
console.log(JSON.stringify(await client.listTools()));
for await (const line of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify(await client.callTool(JSON.parse(line))));
}
await client.close();
