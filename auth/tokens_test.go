package auth

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/internal/util/timeparse"
	"tessera/schema"
	"tessera/schema/record"
)

var globalScope = Scope{Level: Global}

// A fixture is a store that contains projects 1 and 2.
type fixture struct {
	*Service
	db  catalog.Catalog
	dir string
	t   *testing.T
}

// runWithStore runs test with a new store and a fake clock.
func runWithStore(t *testing.T, test func(*testing.T, fixture)) {
	synctest.Test(t, func(t *testing.T) {
		dataDir := must(schema.Open(t.TempDir()))
		defer dataDir.Close()
		f := fixture{New(dataDir), store.Unwrap(dataDir).Catalog, dataDir.Dir(), t}
		for _, name := range []string{"web", "api"} {
			_, _, err := f.db.AddProject(t.Context(), "/"+name, []string{name})
			f.assertErrorIs(err, nil)
		}
		test(t, f)
	})
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (f fixture) assertErrorIs(actual, expected error) {
	f.t.Helper()
	if !errors.Is(actual, expected) {
		f.t.Fatalf("actual %v, expected %v", actual, expected)
	}
}

func (f fixture) issueToken(agentID string, scope Scope, issuer Session) (string, Session) {
	f.t.Helper()
	token, session, err := f.Tokens.Issue(f.t.Context(), issuer, Grant{agentID, scope, time.Minute})
	f.assertErrorIs(err, nil)
	return token, session
}

func (f fixture) assertToken(token string, expected error) Session {
	f.t.Helper()
	session, err := f.Tokens.ValidateDigest(f.t.Context(), ComputeDigest(token))
	f.assertErrorIs(err, expected)
	return session
}

func TestIssueRejectsInvalidGrants(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		newPathScope := func(glob string) Scope {
			return Scope{Level: Project, ProjectIDs: []int64{1}, Paths: []string{glob}}
		}
		for _, c := range []struct {
			agent    string
			scope    Scope
			ttl      time.Duration
			expected error
		}{
			{"a", Scope{Level: Global, ProjectIDs: []int64{9}}, MaxTTL, nil},
			{"a", newPathScope("./src/"), 1, nil},
			{" ", globalScope, 1, ErrInvalid},
			{"a\x1b[2J", globalScope, 1, ErrInvalid},
			{"a", globalScope, 0, ErrInvalid},
			{"a", globalScope, MaxTTL + 1, ErrInvalid},
			{"a", Scope{}, 1, ErrInvalid},
			{"a", Scope{Level: Global, Paths: []string{"src"}}, 1, ErrInvalid},
			{"a", Scope{Level: Global, Tools: []string{"grep"}}, 1, ErrInvalid},
			{"a", Scope{Level: Project}, 1, ErrInvalid},
			{"a", Scope{Level: Collection, ProjectIDs: []int64{1}}, 1, ErrInvalid},
			{"a", Scope{Level: Project, ProjectIDs: []int64{1, 9}}, 1, ErrNotFound},
			{"a", Scope{Level: Collection, CollectionIDs: []int64{1}}, 1, ErrNotFound},
			{"a", newPathScope(""), 1, ErrInvalid},
			{"a", newPathScope("src/../.."), 1, ErrInvalid},
			{"a", newPathScope("/etc/**"), 1, ErrInvalid},
			{"a", newPathScope("!admin/**"), 1, ErrInvalid},
			{"a", newPathScope("src/[a"), 1, ErrInvalid},
		} {
			if _, _, err := f.Tokens.Issue(t.Context(), Session{}, Grant{AgentID: c.agent, Scope: c.scope, TTL: c.ttl}); !errors.Is(err, c.expected) {
				t.Errorf("%+v: actual %v", c, err)
			}
		}
	})
}

func TestExpiredTokenIsRetainedForAnHourExceptByCleanup(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		oldToken, _ := f.issueToken("a", globalScope, Session{})
		time.Sleep(time.Minute - time.Millisecond)
		f.assertToken(oldToken, nil)
		time.Sleep(time.Hour)
		f.assertErrorIs(f.DeleteExpired(t.Context(), 0), nil)
		f.assertToken(oldToken, ErrExpired)

		recentToken, _ := f.issueToken("b", globalScope, Session{})
		time.Sleep(time.Minute)
		validToken, _ := f.issueToken("c", globalScope, Session{})
		f.assertErrorIs(f.DeleteExpired(t.Context(), 0), nil)
		f.assertToken(oldToken, ErrInvalidSession)
		f.assertToken(recentToken, ErrExpired)
		if n := must(f.Tokens.Cleanup(t.Context())); n != 1 {
			t.Errorf("Cleanup deleted %d tokens, expected 1", n)
		}
		f.assertToken(validToken, nil)
	})
}

func TestExtendFailsAfterRevocation(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		token, session := f.issueToken("a", globalScope, Session{})
		f.assertErrorIs(f.Tokens.Extend(t.Context(), session.ID, time.Hour), nil)
		time.Sleep(59 * time.Minute)
		f.assertToken(token, nil)
		must(f.Tokens.RevokeID(t.Context(), session.ID, false))
		f.assertErrorIs(f.Tokens.Extend(t.Context(), session.ID, time.Hour), ErrInvalidSession)
	})
}

func TestRevocationCascadesPastDeletedIssuer(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		_, root := f.issueToken("root", globalScope, Session{})
		siblingToken, sibling := f.issueToken("root", globalScope, Session{})
		_, lead := f.issueToken("lead", globalScope, root)
		worker, _ := f.issueToken("worker", globalScope, lead)
		siblingChild, _ := f.issueToken("sibling-child", globalScope, sibling)
		unrelated, _ := f.issueToken("unrelated", globalScope, Session{})

		must(f.Tokens.Revoke(t.Context(), "lead", false))
		f.assertToken(worker, nil)
		_, _, err := f.Tokens.Issue(t.Context(), lead, Grant{"late", globalScope, time.Hour})
		f.assertErrorIs(err, ErrInvalidSession)

		must(f.Tokens.Rotate(t.Context(), root))
		if n := must(f.Tokens.RevokeID(t.Context(), root.ID, true)); n != 2 {
			t.Errorf("revoked %d, expected the token and its worker", n)
		}
		f.assertToken(worker, ErrInvalidSession)
		f.assertToken(siblingToken, nil)
		f.assertToken(siblingChild, nil)

		must(f.Tokens.Revoke(t.Context(), "root", true))
		f.assertToken(siblingChild, ErrInvalidSession)
		f.assertToken(unrelated, nil)
	})
}

func TestRotationChangesOnlyTheSecret(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		old, before := f.issueToken("a", Scope{Level: Project, ProjectIDs: []int64{2}, Paths: []string{"src/**"}}, Session{})
		token := must(f.Tokens.Rotate(t.Context(), before))
		f.assertToken(old, ErrInvalidSession)
		after := f.assertToken(token, nil)
		if before.Digest = after.Digest; fmt.Sprint(before) != fmt.Sprint(after) {
			t.Errorf("%+v became %+v", before, after)
		}

		validateProof := func(signer, keyOwner string) error {
			challenge := []byte("challenge")
			_, err := f.Tokens.ValidateProof(t.Context(), DeriveSigningKey(keyOwner).Public().(ed25519.PublicKey), challenge, ed25519.Sign(DeriveSigningKey(signer), challenge))
			return err
		}
		f.assertErrorIs(validateProof(token, token), nil)
		f.assertErrorIs(validateProof(old, old), ErrInvalidSession)
		f.assertErrorIs(validateProof(old, token), ErrInvalidSession)
		_, err := f.Tokens.ValidateProof(t.Context(), []byte("short"), nil, nil)
		f.assertErrorIs(err, ErrInvalidSession)
	})
}

func TestScopeIsResolvedAtEachCheck(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		ctx := t.Context()
		first, second := must(f.Collections.Create(ctx, "a", []int64{2})), must(f.Collections.Create(ctx, "b", []int64{2}))
		byCollection, _ := f.issueToken("c", Scope{Level: Collection, CollectionIDs: []int64{first.ID, second.ID}}, Session{})
		byProject, _ := f.issueToken("p", Scope{Level: Project, ProjectIDs: []int64{2, 1, 2}}, Session{})
		assertReadable := func(token string, expected ...int64) {
			t.Helper()
			if actual := f.assertToken(token, nil).ReadableProjectIDs; !slices.Equal(actual, expected) {
				t.Errorf("the token reads %v, expected %v", actual, expected)
			}
		}
		assertReadable(byCollection, 2)
		assertReadable(byProject, 1, 2)
		must(f.Collections.SetMember(ctx, second.ID, 1, true))
		assertReadable(byCollection, 1, 2)

		// A new project or collection never reuses the ID of a deleted one.
		f.assertErrorIs(f.db.RemoveProject(ctx, 2), nil)
		_, _, err := f.db.AddProject(ctx, "/api", []string{"api"})
		f.assertErrorIs(err, nil)
		f.assertErrorIs(f.Collections.Delete(ctx, second.ID), nil)
		must(f.Collections.Create(ctx, "b", []int64{1}))
		assertReadable(byCollection)
		assertReadable(byProject, 1)
	})
}

func TestDataDirectoryContainsNoTokenOrCode(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		token, _ := f.issueToken("a", globalScope, Session{})
		code := must(f.Tokens.Pair(t.Context(), Session{}, Grant{Scope: globalScope, TTL: time.Hour}))
		var stored []byte
		for _, entry := range must(os.ReadDir(f.dir)) {
			stored = append(stored, must(os.ReadFile(filepath.Join(f.dir, entry.Name())))...)
		}
		if !bytes.Contains(stored, []byte(ComputeDigest(token))) {
			t.Fatal("the token's digest is not in the scanned files")
		}
		for _, secret := range []string{token, string(DeriveSigningKey(token).Seed()), code} {
			if bytes.Contains(stored, []byte(secret)) {
				t.Errorf("%q is stored", secret)
			}
		}
		if actual := RedactTokens("a" + token + strings.ToUpper(token) + "-b"); actual != "a[token][token]-b" {
			t.Errorf("RedactTokens returned %s", actual)
		}
	})
}

func TestAuditRowsAreFilteredAndPruned(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		for _, agent := range []string{"old", "a", "b"} {
			f.assertErrorIs(f.Audit.Add(t.Context(), record.AuditRow{Timestamp: time.Now(), AgentID: agent}), nil)
			time.Sleep(2 * timeparse.Day)
		}
		listAgents := func(filter record.AuditFilter) (names string) {
			for _, row := range must(f.Audit.ListRows(t.Context(), filter)) {
				names += row.AgentID + " "
			}
			return names
		}
		f.assertErrorIs(f.DeleteExpired(t.Context(), -1), nil)
		actual := []string{listAgents(record.AuditFilter{}), listAgents(record.AuditFilter{AgentID: "a"}), listAgents(record.AuditFilter{Since: must(timeparse.Since("3d"))}), listAgents(record.AuditFilter{AfterID: 1})}
		f.assertErrorIs(f.DeleteExpired(t.Context(), 5*timeparse.Day), nil)
		if actual, expected := append(actual, listAgents(record.AuditFilter{})), []string{"b a old ", "a ", "b ", "b a ", "b a "}; !slices.Equal(actual, expected) {
			t.Errorf("actual %q, expected %q", actual, expected)
		}
	})
}
