// Package doctor checks an installation and suggests a fix for each problem.
package doctor

import (
	"context"
	"fmt"
	"iter"

	"tessera/auth"
	"tessera/indexer"
	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/schema"
)

// A Status is the severity of a finding.
type Status string

// The statuses.
const (
	OK      Status = "ok"
	Warning Status = "warning" // functional, but may not behave as the user expects
	Failure Status = "failure"
)

// A Finding is the result of one check. Remedy is set unless Status is OK.
type Finding struct {
	Check  string `json:"check"`
	Status Status `json:"status"`
	Detail string `json:"detail"`
	Remedy string `json:"remedy,omitempty"`
}

func newOKFinding(check, format string, args ...any) Finding {
	return Finding{Check: check, Status: OK, Detail: fmt.Sprintf(format, args...)}
}

// NewOpenFailure returns the only finding for a data directory that cannot be opened or written.
func NewOpenFailure(err error) Finding {
	return Finding{dataDirCheck, Failure, err.Error(), "Fix the error and run `tessera doctor` again; the other checks need the data directory."}
}

// A Doctor checks one data directory, and the client configurations in the working directory.
type Doctor struct {
	// DataDir is nil on a gateway's client, where only the clients and gateways are checked.
	DataDir *schema.Folder
	Indexer *indexer.Indexer
	// Caller issues the handshake's token, and must be global.
	Caller auth.Session
	// GatewayURL, if set, replaces the gateways of the client configurations. Token is sent to it, unless it is "".
	GatewayURL, Token string
	// Tools lists the tools that a headless client must be able to call.
	Tools []string
	// StoreVariables lists the variables that a client must forward on a team's host.
	StoreVariables []string
}

func (d Doctor) getCatalog() catalog.Catalog { return store.Unwrap(d.DataDir).Catalog }

// RunChecks runs the checks sequentially. Its only repair is to update a stale index.
func (d Doctor) RunChecks(ctx context.Context) iter.Seq[Finding] {
	return func(yield func(Finding) bool) {
		checks := []func(context.Context) []Finding{d.checkClients, d.checkGateways}
		if d.DataDir != nil {
			checks = append([]func(context.Context) []Finding{d.checkPermissions, d.checkIntegrity, d.checkProjects, d.checkWorktree, d.checkDevMode}, append(checks, d.checkHandshake)...)
		}
		for _, check := range checks {
			for _, finding := range check(ctx) {
				if ctx.Err() != nil || !yield(finding) {
					return
				}
			}
		}
	}
}

func (d Doctor) checkDevMode(ctx context.Context) []Finding {
	const check = "dev mode"
	mode, err := auth.NewTokens(d.DataDir).GetDevMode(ctx)
	switch {
	case err != nil:
		return []Finding{{check, Failure, err.Error(), restoreRemedy}}
	case mode == auth.DevModeUntilFirstToken:
		return []Finding{newOKFinding(check, "on until the first token is issued: a client with no token can access every project")}
	case !mode.IsOn():
		return []Finding{newOKFinding(check, "off: every MCP call needs a token")}
	}
	return []Finding{{
		check, Warning, "on: after `tessera auth allow-dev`, a client that has no token, or drops TESSERA_SESSION_ID, can access every project",
		"Run `tessera auth require` if you rely on scopes.",
	}}
}
