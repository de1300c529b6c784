// Signs in to a gateway through the official MCP SDK, given only its URL.
//
//	node signin.mjs URL
//
// It prints three lines: the authorization URL, a search result, and a second search result after a token refresh.
import { once } from "node:events";
import { createServer } from "node:http";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

const authorizationCode = Promise.withResolvers();
const callback = createServer((request, response) => {
  authorizationCode.resolve(new URL(request.url, "http://127.0.0.1").searchParams.get("code"));
  response.end("Signed in");
}).listen(0, "127.0.0.1");
await once(callback, "listening");

const redirectUrl = `http://127.0.0.1:${callback.address().port}/callback`;
const state = {};
const authProvider = {
  redirectUrl,
  clientMetadata: {
    client_name: "TypeScript SDK",
    redirect_uris: [redirectUrl],
    grant_types: ["authorization_code", "refresh_token"],
    token_endpoint_auth_method: "none",
  },
  clientInformation: () => state.client,
  saveClientInformation: (client) => (state.client = client),
  tokens: () => state.tokens,
  saveTokens: (tokens) => (state.tokens = tokens),
  codeVerifier: () => state.verifier,
  saveCodeVerifier: (verifier) => (state.verifier = verifier),
  redirectToAuthorization: (address) => console.log(address.href),
};
const newTransport = () => new StreamableHTTPClientTransport(new URL(process.argv[2]), { authProvider });
const newClient = () => new Client({ name: "typescript-sdk", version: "1" });

const firstTransport = newTransport();
try {
  await newClient().connect(firstTransport);
  throw new Error("the gateway did not require a sign-in");
} catch (error) {
  if (!(error instanceof UnauthorizedError)) {
    console.error(error.message);
    process.exit(1);
  }
}
await firstTransport.finishAuth(await authorizationCode.promise);

const client = newClient();
await client.connect(newTransport());
const search = async () => console.log(JSON.stringify(await client.callTool({ name: "search", arguments: { query: "hello" } })));
await search();
state.tokens.access_token = "invalid"; // the 401 makes the SDK refresh, within the same session
await search();
process.exit(0);
