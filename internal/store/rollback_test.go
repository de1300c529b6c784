package store_test

import (
	"testing"

	"tessera/internal/fixture/servers"
	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

func TestRollbackOfConsumedConsentIsDetectedOnAllHosts(t *testing.T) {
	ctx, team := t.Context(), newTeam(t)
	open := newHostOpener(t, team)
	first, second := open(), open()
	consent := record.Consent{Client: "editor", ProjectID: addProject(t, first.Catalog, "web"), Tool: "grep", Decision: record.Granted, SingleUse: true}
	must(t, first.Catalog.SetConsent(ctx, consent))
	servers.Exec(t, team.DatabaseURL, "CREATE TABLE saved_revision AS SELECT * FROM access_revision")
	must(t, first.Catalog.ConsumeConsents(ctx, []record.Consent{consent}))

	// Like a VM snapshot, this changes neither the row version nor the server's start time.
	servers.Exec(t, team.DatabaseURL, "UPDATE access_revision SET revision = (SELECT revision FROM saved_revision)")
	assertErrorIs(t, first.CollectGarbageIfDue(ctx), catalog.ErrLost)
	assertErrorIs(t, second.Catalog.CheckHealth(ctx), catalog.ErrLost)
}
