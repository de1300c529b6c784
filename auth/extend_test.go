package auth

import (
	"testing"
	"time"
)

func TestDeleteExpiredRetainsExtendedTokenFor90Days(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		token, session := f.issueToken("a", globalScope, Session{})
		f.assertErrorIs(f.Tokens.Extend(t.Context(), session.ID, time.Minute), nil)
		time.Sleep(2 * time.Hour)
		f.assertErrorIs(f.DeleteExpired(t.Context(), 0), nil)
		f.assertToken(token, ErrExpired)
		f.assertErrorIs(f.Tokens.Extend(t.Context(), session.ID, time.Minute), nil)
		f.assertToken(token, nil)

		time.Sleep(91 * 24 * time.Hour)
		f.assertErrorIs(f.DeleteExpired(t.Context(), 0), nil)
		f.assertErrorIs(f.Tokens.Extend(t.Context(), session.ID, time.Minute), ErrInvalidSession)
	})
}
