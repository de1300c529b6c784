package auth

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"tessera/schema"
	"tessera/schema/record"
)

const (
	clientID     = "editor-1"
	callbackURL  = "http://127.0.0.1:8000/callback"
	codeVerifier = "a verifier"
)

var webScope = Scope{Level: Project, ProjectIDs: []int64{1}}

func (f fixture) approve(pairingCode string) (Redemption, error) {
	hash := sha256.Sum256([]byte(codeVerifier))
	code, err := f.SignIns.Approve(f.t.Context(), pairingCode, record.Authorization{
		ClientID: clientID, ClientName: "editor", RedirectURI: callbackURL, Challenge: base64.RawURLEncoding.EncodeToString(hash[:]),
	})
	return Redemption{clientID, code, codeVerifier, callbackURL}, err
}

// newRedemption returns the request that starts a sign-in with no maximum TTL.
func (f fixture) newRedemption() Redemption {
	return must(f.approve(must(f.Tokens.PairRenewable(f.t.Context(), Session{}, Grant{Scope: webScope, TTL: DefaultTTL}))))
}

func (f fixture) redeem(r Redemption, expected error) Issued {
	f.t.Helper()
	issued, err := f.SignIns.Redeem(f.t.Context(), r)
	f.assertErrorIs(err, expected)
	return issued
}

func (f fixture) refresh(previous Issued, expected error) Issued {
	f.t.Helper()
	issued, err := f.SignIns.Refresh(f.t.Context(), clientID, previous.RefreshToken)
	f.assertErrorIs(err, expected)
	return issued
}

func TestRefreshExtendsSignIn(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		first := f.redeem(f.newRedemption(), nil)
		if s := f.assertToken(first.AccessToken, nil); s.AgentID != "editor" || !s.CanRead(1) || s.CanRead(2) || time.Until(s.ValidUntil) != time.Hour {
			t.Errorf("the token is %+v", s)
		}
		last := first
		for range 3 {
			time.Sleep(RefreshTokenTTL - time.Second)
			f.assertToken(last.AccessToken, ErrExpired)
			f.assertErrorIs(f.DeleteExpired(t.Context(), 0), nil)
			if n, list := must(f.Tokens.Cleanup(t.Context())), must(f.SignIns.List(t.Context())); n != 0 || len(list) != 1 || list[0].RedirectURI != callbackURL {
				t.Fatalf("deleted %d tokens; sign-ins = %+v", n, list)
			}
			last = f.refresh(last, nil)
			f.assertToken(last.AccessToken, nil)
		}
		f.assertToken(first.AccessToken, ErrInvalidSession)
		_, err := f.Tokens.ValidateDigest(t.Context(), first.Session.Digest) // the digest that an open connection stores
		f.assertErrorIs(err, nil)
		f.assertToken(string(first.Session.Digest), ErrInvalidSession)

		time.Sleep(RefreshTokenTTL)
		f.refresh(last, ErrInvalidGrant)
		if list, n := must(f.SignIns.List(t.Context())), must(f.Tokens.Cleanup(t.Context())); n != 1 || len(list) != 0 {
			t.Errorf("deleted %d tokens; sign-ins = %+v", n, list)
		}
	})
}

func TestRepeatedRefreshReturnsSameTokensDuringGracePeriod(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		initial := f.redeem(f.newRedemption(), nil)
		rotated := f.refresh(initial, nil)
		time.Sleep(time.Minute)
		for _, presented := range []Issued{initial, rotated, initial} {
			if actual := f.refresh(presented, nil); actual.AccessToken != rotated.AccessToken || actual.RefreshToken != rotated.RefreshToken {
				t.Error("a repeated refresh returned different tokens")
			}
			f.assertToken(rotated.AccessToken, nil)
		}
		f.assertToken(initial.AccessToken, ErrInvalidSession)

		time.Sleep(time.Second) // repeats do not extend the grace period
		f.refresh(initial, ErrReused)
		f.assertToken(rotated.AccessToken, ErrInvalidSession)
	})
}

func TestGracePeriodExcludesOtherClientsAndRotatedTokens(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		initial := f.redeem(f.newRedemption(), nil)
		must(f.Tokens.Rotate(t.Context(), f.refresh(initial, nil).Session))
		f.refresh(initial, ErrInvalidGrant)

		initial = f.redeem(f.newRedemption(), nil)
		rotated := f.refresh(initial, nil)
		_, err := f.SignIns.Refresh(t.Context(), "another", initial.RefreshToken)
		f.assertErrorIs(err, ErrReused)
		f.assertToken(rotated.AccessToken, ErrInvalidSession)
	})
}

func TestExplicitTTLLimitsSignIn(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		code := must(f.Tokens.Pair(t.Context(), Session{}, Grant{Scope: webScope, TTL: 90 * time.Minute}))
		issued := f.redeem(must(f.approve(code)), nil)
		time.Sleep(80 * time.Minute)
		issued = f.refresh(issued, nil)
		if remainingTTL := time.Until(issued.Session.ValidUntil); remainingTTL != 10*time.Minute {
			t.Errorf("remaining TTL = %s, expected 10m", remainingTTL)
		}
		time.Sleep(10 * time.Minute)
		f.assertToken(issued.AccessToken, ErrExpired)
		f.refresh(issued, ErrInvalidGrant)
	})
}

func TestAuthorizationCodeIsBoundToRequest(t *testing.T) {
	runWithStore(t, func(_ *testing.T, f fixture) {
		r, expiredRedemption := f.newRedemption(), f.newRedemption()
		f.redeem(Redemption{"another", r.Code, codeVerifier, callbackURL}, ErrInvalidGrant)
		f.redeem(Redemption{clientID, r.Code, "another", callbackURL}, ErrInvalidGrant)
		f.redeem(Redemption{clientID, r.Code, codeVerifier, callbackURL + "/another"}, ErrInvalidGrant)
		f.refresh(Issued{RefreshToken: r.Code}, ErrInvalidGrant)
		f.assertToken(r.Code, ErrInvalidSession)

		issued := f.redeem(r, nil)
		f.redeem(Redemption{clientID, issued.RefreshToken, codeVerifier, callbackURL}, ErrInvalidGrant)
		f.assertToken(issued.RefreshToken, ErrInvalidSession)
		_, err := f.SignIns.Refresh(f.t.Context(), "another", issued.RefreshToken)
		f.assertErrorIs(err, ErrInvalidGrant)
		f.refresh(issued, nil)

		time.Sleep(authorizationCodeTTL)
		f.redeem(expiredRedemption, ErrInvalidGrant)
	})
}

func TestSignInRevocationMethods(t *testing.T) {
	revoke := func(f fixture, token string) { must(f.SignIns.Revoke(f.t.Context(), clientID, token)) }
	for name, revokeSignIn := range map[string]func(f fixture, r Redemption, first, last Issued){
		"code reuse":               func(f fixture, r Redemption, _, _ Issued) { f.redeem(r, ErrReused) },
		"refresh token reuse":      func(f fixture, _ Redemption, first, _ Issued) { f.refresh(first, ErrReused) },
		"revoking its access":      func(f fixture, _ Redemption, _, last Issued) { revoke(f, last.AccessToken) },
		"revoking its old access":  func(f fixture, _ Redemption, first, _ Issued) { revoke(f, first.AccessToken) },
		"revoking its refresh":     func(f fixture, _ Redemption, _, last Issued) { revoke(f, last.RefreshToken) },
		"revoking its agent":       func(f fixture, _ Redemption, _, _ Issued) { must(f.Tokens.Revoke(f.t.Context(), "editor", false)) },
		"rotating it by the owner": func(f fixture, _ Redemption, _, last Issued) { must(f.Tokens.Rotate(f.t.Context(), last.Session)) },
	} {
		t.Run(name, func(t *testing.T) {
			runWithStore(t, func(t *testing.T, f fixture) {
				other := f.redeem(must(f.approve(must(f.Tokens.Pair(t.Context(), Session{}, Grant{"other", webScope, time.Hour})))), nil)
				r := f.newRedemption()
				first := f.redeem(r, nil)
				second := f.refresh(first, nil)
				time.Sleep(refreshGracePeriod + time.Second)
				last := f.refresh(second, nil)
				revokeSignIn(f, r, first, last)
				f.assertToken(last.AccessToken, ErrInvalidSession)
				f.refresh(last, ErrInvalidGrant)
				if s, err := f.Tokens.ValidateDigest(t.Context(), last.Session.Digest); err == nil || s.AgentID != "editor" {
					t.Errorf("ValidateDigest after revocation = %+v, %v", s, err)
				}
				f.refresh(other, nil)
			})
		})
	}
}

func TestRevokeIgnoresTokensOfOtherClients(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		issued := f.redeem(f.newRedemption(), nil)
		_, err := f.SignIns.Revoke(t.Context(), "another", issued.AccessToken)
		f.assertErrorIs(err, ErrInvalidGrant)
		f.assertToken(issued.AccessToken, nil)
		plainToken, _ := f.issueToken("plain", globalScope, Session{})
		for _, token := range []string{plainToken, "unknown"} {
			if revoked := must(f.SignIns.Revoke(t.Context(), clientID, token)); revoked.ID != 0 {
				t.Errorf("revoked %+v", revoked)
			}
		}
		f.assertToken(plainToken, nil)
	})
}

func TestApproveEnforcesPairingRules(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		_, issuer := f.issueToken("boss", globalScope, Session{})
		usedCode, unusedCode, validCode := f.createCode(issuer), f.createCode(issuer), f.createCode(Session{})
		pendingRedemption := must(f.approve(usedCode))
		f.assertClaim(usedCode, ErrInvalidCode)
		must(f.Tokens.Revoke(t.Context(), "boss", true))
		f.redeem(pendingRedemption, ErrInvalidGrant)
		for _, code := range []string{usedCode, unusedCode, "", "0000-00"} {
			_, err := f.approve(code)
			f.assertErrorIs(err, ErrInvalidCode)
		}
		_, err := f.approve(validCode)
		f.assertErrorIs(err, ErrThrottled)
	})
}

func TestAppIssuesTokensUntilRemoved(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		ctx, grant := t.Context(), Grant{"nightly", webScope, MaxAppTokenTTL}
		_, issuer := f.issueToken("boss", globalScope, Session{})
		app, secret, err := f.Apps.Create(ctx, issuer, grant)
		f.assertErrorIs(err, nil)
		for _, invalidGrant := range []Grant{grant, {"slow", webScope, MaxAppTokenTTL + 1}, {"empty", Scope{Level: Project}, time.Hour}} {
			_, _, err = f.Apps.Create(ctx, issuer, invalidGrant)
			f.assertErrorIs(err, ErrInvalid)
		}
		for _, invalidCredentials := range [][2]string{{app.ClientID, ""}, {app.ClientID, "wrong"}, {"nightly", secret}, {"\x00\xff", secret}} {
			_, err = f.Apps.Issue(ctx, invalidCredentials[0], invalidCredentials[1])
			f.assertErrorIs(err, ErrUnknownApp)
		}
		f.assertToken(secret, ErrInvalidSession)

		first := must(f.Apps.Issue(ctx, app.ClientID, secret))
		time.Sleep(2*time.Hour - time.Second)
		second := must(f.Apps.Issue(ctx, app.ClientID, secret))
		if s := f.assertToken(first.AccessToken, nil); s.AgentID != "nightly" || !s.CanRead(1) || s.CanRead(2) {
			t.Errorf("the token is %+v", s)
		}
		time.Sleep(time.Second)
		f.assertToken(first.AccessToken, ErrExpired)

		if n := must(f.Apps.Remove(ctx, app.ClientID)); n != 2 || len(must(f.Apps.List(ctx))) != 0 {
			t.Errorf("revoked %d tokens, or the app is still listed", n)
		}
		f.assertToken(second.AccessToken, ErrInvalidSession)
		_, err = f.Apps.Issue(ctx, app.ClientID, secret)
		f.assertErrorIs(err, ErrUnknownApp)
		_, err = f.Apps.Remove(ctx, app.ClientID)
		f.assertErrorIs(err, ErrNotFound)
	})
}

func TestAppDelegatesWithinScopeUntilRemoved(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		ctx := t.Context()
		app, secret, err := f.Apps.Create(ctx, Session{}, Grant{"lead", Scope{Level: Project, ProjectIDs: []int64{1}, Delegate: true}, time.Hour})
		f.assertErrorIs(err, nil)
		delegate := f.assertToken(must(f.Apps.Issue(ctx, app.ClientID, secret)).AccessToken, nil)
		f.assertErrorIs(delegate.CheckIssuer(), nil)
		_, _, err = f.Tokens.Issue(ctx, delegate, Grant{"worker", Scope{Level: Project, ProjectIDs: []int64{2}}, time.Minute})
		f.assertErrorIs(err, ErrNotFound)
		token, _ := f.issueToken("worker", webScope, delegate)
		f.assertToken(token, nil)
		must(f.Apps.Remove(ctx, app.ClientID))
		f.assertToken(token, ErrInvalidSession)
	})
}

func TestRestoreRevokesSignInsGrantsAndApps(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		ctx, signIn := t.Context(), f.redeem(f.newRedemption(), nil)
		must(f.Grants.Add(ctx, "ada", "", webScope))
		userSession := f.authenticate()
		app, secret, err := f.Apps.Create(ctx, Session{}, Grant{"nightly", webScope, time.Hour})
		f.assertErrorIs(err, nil)
		appToken := must(f.Apps.Issue(ctx, app.ClientID, secret))

		dataDir, file := must(schema.Open(f.dir)), must(os.Create(filepath.Join(t.TempDir(), "backup.zip")))
		f.assertErrorIs(errors.Join(dataDir.Backup(ctx, file), file.Close(), dataDir.Close()), nil)
		must(schema.Team{}.Restore(ctx, f.dir, file.Name()))

		for _, s := range []Session{signIn.Session, userSession, appToken.Session} {
			_, err = f.Tokens.ValidateDigest(ctx, s.Digest)
			f.assertErrorIs(err, ErrInvalidSession)
		}
		f.refresh(signIn, ErrInvalidGrant)
		_, err = f.Grants.Authenticate(ctx, newAssertion())
		f.assertErrorIs(err, ErrNoGrant)
		_, err = f.Apps.Issue(ctx, app.ClientID, secret)
		f.assertErrorIs(err, ErrUnknownApp)
	})
}

func TestSignInSecretsAreStoredOnlyAsDigests(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		r := f.newRedemption()
		first := f.redeem(r, nil)
		last := f.refresh(first, nil)
		_, appSecret, err := f.Apps.Create(t.Context(), Session{}, Grant{"nightly", webScope, time.Hour})
		f.assertErrorIs(err, nil)
		var databaseBytes []byte
		for _, file := range must(filepath.Glob(filepath.Join(f.dir, "global.db*"))) {
			databaseBytes = append(databaseBytes, must(os.ReadFile(file))...)
		}
		for i, secret := range []string{r.Code, first.AccessToken, first.RefreshToken, last.AccessToken, last.RefreshToken, appSecret} {
			if bytes.Contains(databaseBytes, []byte(secret)) || !bytes.Contains(databaseBytes, []byte(ComputeDigest(secret))) || RedactTokens(secret) == secret {
				t.Errorf("secret %d is stored, has no digest there, or would be logged", i)
			}
		}
	})
}
