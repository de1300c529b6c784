package auth

import (
	"regexp"
	"strings"
	"testing"
	"time"
)

func (f fixture) createCode(issuer Session) string {
	return must(f.Tokens.Pair(f.t.Context(), issuer, Grant{Scope: globalScope, TTL: time.Hour}))
}

func (f fixture) assertClaim(code string, expected error) Session {
	f.t.Helper()
	_, session, err := f.Tokens.Claim(f.t.Context(), code, "editor")
	f.assertErrorIs(err, expected)
	return session
}

func TestCodeIsSingleUseAndExpiresAfterTenMinutes(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		code, expiredCode := f.createCode(Session{}), f.createCode(Session{})
		if !regexp.MustCompile(`^[^01ILO]{4}-[^01ILO]{2}$`).MatchString(code) {
			t.Errorf("code %s has an invalid format", code)
		}
		time.Sleep(PairingCodeTTL - time.Second)
		session := f.assertClaim(" "+strings.ToLower(strings.ReplaceAll(code, "-", ""))+"\n", nil)
		if session.AgentID != "editor" || time.Until(session.ValidUntil) != time.Hour {
			t.Errorf("claimed %+v", session)
		}
		f.assertClaim(code, ErrInvalidCode)
		time.Sleep(time.Second)
		f.assertClaim(expiredCode, ErrInvalidCode)
	})
}

func TestFiveFailedClaimsThrottleForOneMinute(t *testing.T) {
	runWithStore(t, func(_ *testing.T, f fixture) {
		code := f.createCode(Session{})
		for range 5 {
			f.assertClaim("0000-00", ErrInvalidCode)
		}
		time.Sleep(59 * time.Second)
		f.assertClaim(code, ErrThrottled)
		time.Sleep(time.Second)
		f.assertClaim(code, nil)
	})
}

func TestCodeIsRevokedWithItsIssuer(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		_, lead := f.issueToken("lead", globalScope, Session{})
		claimed, unclaimed := f.createCode(lead), f.createCode(lead)
		f.assertClaim(claimed, nil)
		if n := must(f.Tokens.Revoke(t.Context(), "lead", true)); n != 2 {
			t.Errorf("revoked %d, expected the issuer and the claimed token", n)
		}
		f.assertClaim(unclaimed, ErrInvalidCode)
	})
}
