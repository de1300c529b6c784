package doctor

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"time"

	"github.com/mark3labs/mcp-go/client"
	"github.com/mark3labs/mcp-go/client/transport"
	"github.com/mark3labs/mcp-go/mcp"

	"tessera/auth"
	"tessera/cmd/tessera/internal/clients"
)

const handshakeTimeout = 20 * time.Second

func (d Doctor) checkHandshake(ctx context.Context) []Finding {
	const check = "handshake"
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	detail, err := d.runHandshake(ctx)
	if err != nil {
		return []Finding{{check, Failure, auth.RedactTokens(err.Error()), "Run `tessera serve --verbose`, and read its log on stderr."}}
	}
	return []Finding{newOKFinding(check, "%s", detail)}
}

// runHandshake tests a server with a temporary token, unless issuing one would end dev mode.
func (d Doctor) runHandshake(ctx context.Context) (detail string, err error) {
	tokens := auth.NewTokens(d.DataDir)
	if mode, _ := tokens.GetDevMode(ctx); mode == auth.DevModeUntilFirstToken {
		return probeServer(ctx, "")
	}
	token, session, err := tokens.Issue(ctx, d.Caller, auth.Grant{AgentID: "doctor", Scope: auth.Scope{Level: auth.Global}, TTL: handshakeTimeout})
	if err != nil {
		return "", err
	}
	detail, err = probeServer(ctx, token)
	_, revokeErr := tokens.RevokeID(ctx, session.ID, true)
	return detail, errors.Join(err, revokeErr)
}

// probeServer starts this program as a server, and sends it requests as an MCP client.
func probeServer(ctx context.Context, token string) (detail string, err error) {
	program, err := os.Executable()
	if err != nil {
		return "", err
	}
	start := time.Now()
	// With no token and no dev mode, the server does not update any index.
	c, err := client.NewStdioMCPClientWithOptions(program, nil, []string{"serve", "--require-auth"},
		transport.WithCommandFunc(func(_ context.Context, program string, _, args []string) (*exec.Cmd, error) {
			cmd := exec.CommandContext(ctx, program, args...)
			cmd.Env = append(os.Environ(), clients.TokenVariable+"=")
			return cmd, nil
		}))
	if err != nil {
		return "", fmt.Errorf("the server did not start: %w", err)
	}
	defer c.Close()

	initResult, err := c.Initialize(ctx, mcp.InitializeRequest{Params: mcp.InitializeParams{ClientInfo: mcp.Implementation{Name: "tessera-doctor", Version: "1"}}})
	if err != nil {
		return "", fmt.Errorf("the server did not respond to initialize: %w", err)
	}
	latency := time.Since(start).Round(time.Millisecond)
	list, err := c.ListTools(ctx, mcp.ListToolsRequest{})
	if err != nil {
		return "", fmt.Errorf("the server did not list its tools: %w", err)
	}
	if token == "" {
		return fmt.Sprintf("a server responded in %v on MCP %s and listed %d tools", latency, initResult.ProtocolVersion, len(list.Tools)), nil
	}
	result, err := c.CallTool(ctx, mcp.CallToolRequest{Params: mcp.CallToolParams{Name: "list_collections_tool", Arguments: map[string]string{"session_id": token}}})
	if err == nil && result.IsError {
		err = errors.New(mcp.GetTextFromContent(result.Content[0]))
	}
	if err != nil {
		return "", fmt.Errorf("a call with a new token failed: %w", err)
	}
	return fmt.Sprintf("a server responded in %v on MCP %s, listed %d tools and accepted a new token", latency, initResult.ProtocolVersion, len(list.Tools)), nil
}
