//go:build unix

package e2e

import (
	"database/sql"
	"errors"
	"slices"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"

	"tessera/internal/fixture"
)

func TestSDKParallelCallsSucceedAcrossRefreshOnTwoGateways(t *testing.T) {
	const publicURL = "http://127.0.0.1:7777" // never dialed: refresh.mjs maps it to the gateways
	env := newTestEnv(t).joinTeam()
	env.indexProject("web", files{"a.txt": "hello\n"})
	first, second := env.newHost().startGateway("--oauth", "--public-url", publicURL), env.newHost().startGateway("--oauth", "--public-url", publicURL)
	sdk := env.startNode("refresh.mjs", publicURL, env.createPairingArgs()["code"].(string), first.url, second.url)
	fixture.AssertContains(t, sdk.readLine(), "ready")
	env.expireAccessTokens()
	sdk.writeLine("")

	outcome := decodeJSON[struct {
		Results       []string
		RefreshCounts []int
	}](t, sdk.readLine())
	fixture.AssertEqual(t, "call results", outcome.Results, slices.Repeat([]string{"ok"}, 11))
	if slices.Min(outcome.RefreshCounts) == 0 {
		t.Errorf("refreshes per gateway = %v, expected at least one on each", outcome.RefreshCounts)
	}
}

// expireAccessTokens sets the expiry of every token in the team's database to its creation time.
func (env testEnv) expireAccessTokens() {
	for _, variable := range env.variables {
		if databaseURL, ok := strings.CutPrefix(variable, "TESSERA_DATABASE_URL="); ok && databaseURL != "" {
			db, err := sql.Open("pgx", databaseURL)
			fixture.Must(env.t, err)
			_, err = db.ExecContext(env.t.Context(), "UPDATE sessions SET valid_until = created_at")
			fixture.Must(env.t, errors.Join(err, db.Close()))
		}
	}
}
