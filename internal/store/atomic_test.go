package store_test

import (
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

func newVerifier(name string) record.Verifier {
	return record.Verifier{Digest: name, PublicKey: []byte(name)}
}

func addToken(t *testing.T, db catalog.Tokens, name string, issuer int64) (record.Token, error) {
	now := time.Now()
	return db.AddToken(t.Context(), newVerifier(name), record.Grant{AgentID: name, Level: "global", IssuerID: issuer}, now, now.Add(time.Hour))
}

// countSuccesses runs attempt concurrently on 8 stores, and returns how many calls succeeded. The others must fail
// with expectedErr.
func countSuccesses(t *testing.T, open opener, expectedErr error, attempt func(i int, db catalog.Catalog) error) int {
	var count atomic.Int32
	runConcurrently(open, 8, func(i int, s *store.Store) {
		switch err := attempt(i, s.Catalog); {
		case err == nil:
			count.Add(1)
		case !errors.Is(err, expectedErr):
			t.Error(err)
		}
	})
	return int(count.Load())
}

func TestOnlyOneConcurrentPublishSucceeds(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		id := addProject(t, open().Catalog, "web")
		successCount := countSuccesses(t, open, catalog.ErrConflict, func(i int, db catalog.Catalog) error {
			return db.Publish(t.Context(), &catalog.Publication{Project: id, Put: putNewShard(fmt.Sprint(i))})
		})
		if shards, _ := open().Catalog.ListShardRefs(t.Context(), id); successCount != 1 || len(shards) != 1 {
			t.Errorf("%d publications succeeded with shards %v, expected 1", successCount, shards)
		}
	})
}

func TestOnlyOneConcurrentClaimSucceeds(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		now := time.Now()
		offer := catalog.Offer{Level: "global", TTL: time.Hour}
		must(t, open().Catalog.AddClaimCode(t.Context(), "code", offer, now, now.Add(time.Minute)))
		successCount := countSuccesses(t, open, catalog.ErrNotFound, func(i int, db catalog.Catalog) error {
			_, err := db.ClaimToken(t.Context(), catalog.Claim{Code: "code", Verifier: newVerifier(fmt.Sprint(i)), Now: now, MaxFailures: 99, Window: time.Minute})
			return err
		})
		if successCount != 1 {
			t.Errorf("%d claims succeeded, expected 1", successCount)
		}
	})
}

func TestConcurrentInvalidClaimsAreThrottled(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		checkedCount := countSuccesses(t, open, catalog.ErrThrottled, func(_ int, db catalog.Catalog) error {
			_, err := db.ClaimToken(t.Context(), catalog.Claim{Code: "wrong", Now: time.Now(), MaxFailures: 3, Window: time.Minute})
			if errors.Is(err, catalog.ErrNotFound) {
				return nil
			}
			return err
		})
		if checkedCount != 3 {
			t.Errorf("%d codes were checked, expected 3", checkedCount)
		}
	})
}

func TestRevocationDeletesConcurrentlyIssuedDescendants(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		db := open().Catalog
		root, err := addToken(t, db, "root", 0)
		must(t, err)
		runConcurrently(open, 5, func(i int, s *store.Store) {
			issuer := root.ID
			for depth := range 6 {
				if i == 0 && depth == 2 {
					if _, err := s.Catalog.DeleteToken(t.Context(), root.ID, true); err != nil {
						t.Error(err)
					}
				}
				child, err := addToken(t, s.Catalog, fmt.Sprint(i, ".", depth), issuer)
				if err != nil {
					assertErrorIs(t, err, catalog.ErrNotFound)
					return
				}
				issuer = child.ID
			}
		})
		if remaining, err := db.ListTokens(t.Context()); err != nil || len(remaining) > 0 {
			t.Errorf("tokens = %+v, %v; expected none", remaining, err)
		}
	})
}

func TestSingleUseConsentIsConsumedOnce(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		db := open().Catalog
		consent := record.Consent{Client: "editor", ProjectID: addProject(t, db, "web"), Tool: "grep", Decision: record.Granted, SingleUse: true}
		must(t, db.SetConsent(t.Context(), consent))
		successCount := countSuccesses(t, open, catalog.ErrNotFound, func(_ int, db catalog.Catalog) error {
			return db.ConsumeConsents(t.Context(), []record.Consent{consent})
		})
		if successCount != 1 {
			t.Errorf("the consent was consumed %d times, expected 1", successCount)
		}
	})
}
