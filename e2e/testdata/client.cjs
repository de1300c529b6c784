// An MCP client that starts Tessera with the official SDK's default environment, and prints the reply of a grep call.
// If the working directory contains a .mcp.json, it adds that file's variables, expanded as Claude Code documents.
const fs = require("node:fs");
const sdk = require("node:module").createRequire(`${__dirname}/../../testdata/typescript/`);
const { Client } = sdk("@modelcontextprotocol/sdk/client/index.js");
const { StdioClientTransport } = sdk("@modelcontextprotocol/sdk/client/stdio.js");

const expand = (text) => text.replace(/\$\{(\w+):-\}/g, (_, name) => process.env[name] ?? "");
const server = fs.existsSync(".mcp.json")
  ? JSON.parse(expand(fs.readFileSync(".mcp.json", "utf8"))).mcpServers.tessera
  : { command: "tessera", args: ["serve"] };

(async () => {
  const client = new Client({ name: "typescript-sdk", version: "1" });
  await client.connect(new StdioClientTransport(server));
  console.log((await client.callTool({ name: "grep", arguments: { pattern: "needle", output_format: "json" } })).content[0].text);
  await client.close();
})();
