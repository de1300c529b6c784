package auth

import (
	"context"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"strings"
	"time"
	"uuid"

	"tessera/internal/store/catalog"
	"tessera/internal/util/errkind"
	"tessera/schema/record"
)

// The TTLs of a sign-in's credentials. Each refresh resets the last two.
const (
	authorizationCodeTTL = 5 * time.Minute
	AccessTokenTTL       = time.Hour
	RefreshTokenTTL      = 7 * 24 * time.Hour
)

// refreshGracePeriod is how long after a rotation further refreshes return the same tokens. A client that
// sends parallel calls refreshes once for each, and keeps whichever response arrives last.
const refreshGracePeriod = time.Minute

// Errors from [SignIns].
var (
	// ErrInvalidGrant rejects an authorization code or a refresh token. The message contains the reason.
	ErrInvalidGrant = errors.New("invalid grant")
	// ErrReused is an ErrInvalidGrant for a reused secret, which may have been stolen. Its sign-in is revoked.
	ErrReused = newInvalidGrantError("it has already been used, so its sign-in is revoked")

	errUnknownGrant   = newInvalidGrantError("it is unknown, has expired or was revoked")
	errClientMismatch = newInvalidGrantError("it was issued to another client")
)

func newInvalidGrantError(reason string) error {
	return errkind.Errorf(ErrInvalidGrant, "invalid code or refresh token: %s; sign in again", reason)
}

// SignIns implements the OAuth authorization code flow, in which a user approves a client with a code from
// [Tokens.Pair]. A sign-in is one token whose secret and expiry change on refresh. Revoking that token revokes the
// sign-in.
type SignIns struct{ tokens *Tokens }

// A SignIn is a token that its client can refresh.
type SignIn struct {
	Session
	// Client is the client's self-reported name. RedirectURI received its authorization code.
	Client, RedirectURI string
}

// Issued contains new tokens in plain text. Only their digests are stored.
type Issued struct {
	AccessToken string
	// RefreshToken is "" for an app.
	RefreshToken string
	// Session describes the access token. With [ErrReused], it describes the revoked token.
	Session Session
}

// Approve consumes a pairing code, as [Tokens.Claim] does, and returns an authorization code for the client. The
// caller must have checked that a.RedirectURI is registered.
func (s *SignIns) Approve(ctx context.Context, pairingCode string, a record.Authorization) (code string, err error) {
	return s.ApproveIdempotently(ctx, pairingCode, a, rand.Text())
}

// ApproveIdempotently is [SignIns.Approve] for a form that may be submitted twice. Calls with the same pairingCode and
// idempotencyKey return the same authorization code until it is redeemed. The key must be secret and specific to a.
func (s *SignIns) ApproveIdempotently(ctx context.Context, pairingCode string, a record.Authorization, idempotencyKey string) (code string, err error) {
	if err := checkName("the client's name", a.ClientName); err != nil {
		return "", err
	}
	claim := newClaim(pairingCode, a.ClientName)
	code = deriveToken(idempotencyKey, claim.Code, "authorization code")
	isApproved := func() bool {
		row, err := s.tokens.db.GetSignInBySecret(ctx, string(ComputeDigest(code)))
		return err == nil && row.TokenID == 0
	}
	if isApproved() { // checked first, so that a repetition does not count as a wrong code
		return code, nil
	}
	err = s.tokens.db.AddSignIn(ctx, claim, a, string(ComputeDigest(code)), claim.Now.Add(authorizationCodeTTL))
	if err != nil && !isApproved() { // a concurrent submission may have consumed the pairing code
		return "", mapClaimError(err)
	}
	return code, nil
}

// A Redemption is a client's request to exchange an authorization code for tokens.
type Redemption struct {
	ClientID, Code, Verifier string
	// RedirectURI is optional, because Verifier binds the code to its request.
	RedirectURI string
}

// Redeem exchanges an authorization code for tokens. A second use of the code revokes them.
func (s *SignIns) Redeem(ctx context.Context, r Redemption) (Issued, error) {
	verifierHash := sha256.Sum256([]byte(r.Verifier))
	return s.exchange(ctx, r.Code, func(row catalog.SignIn) (Issued, error) {
		switch {
		case row.Secret != string(ComputeDigest(r.Code)):
			return s.revokeReused(ctx, row)
		case row.TokenID != 0:
			return Issued{}, errUnknownGrant // r.Code is a refresh token
		case row.ClientID != r.ClientID:
			return Issued{}, errClientMismatch
		case r.RedirectURI != "" && r.RedirectURI != row.RedirectURI:
			return Issued{}, newInvalidGrantError("it was sent to another redirect_uri")
		case base64.RawURLEncoding.EncodeToString(verifierHash[:]) != row.Challenge:
			return Issued{}, newInvalidGrantError("code_verifier does not match its challenge")
		}
		return s.rotate(ctx, row, r.Code)
	})
}

// Refresh rotates both tokens of a sign-in. For 60 seconds after a rotation, the same client gets the same
// tokens again for the previous or the current refresh token. Any other reuse revokes the sign-in.
func (s *SignIns) Refresh(ctx context.Context, clientID, refreshToken string) (Issued, error) {
	return s.exchange(ctx, refreshToken, func(row catalog.SignIn) (Issued, error) {
		if row.ClientID == clientID && time.Since(row.RefreshedAt) <= refreshGracePeriod {
			for _, candidate := range []string{refreshToken, deriveToken(refreshToken, row.RefreshSalt, "refresh")} {
				if string(ComputeDigest(candidate)) == row.Secret {
					return issueTokens(ctx, row, strings.TrimSpace(candidate), row.RefreshSalt, s.tokens.db.ExtendSignIn)
				}
			}
		}
		switch {
		case row.Secret != string(ComputeDigest(refreshToken)):
			return s.revokeReused(ctx, row)
		case row.TokenID == 0:
			return Issued{}, errUnknownGrant // refreshToken is an authorization code, which requires its verifier
		case row.ClientID != clientID:
			return Issued{}, errClientMismatch
		}
		return s.rotate(ctx, row, refreshToken)
	})
}

// exchange calls grant with the sign-in that has, or once had, secret. If a concurrent request
// changes the sign-in first, grant is called once more with the updated row.
func (s *SignIns) exchange(ctx context.Context, secret string, grant func(catalog.SignIn) (Issued, error)) (issued Issued, _ error) {
	for range 2 {
		row, err := s.tokens.db.GetSignInBySecret(ctx, string(ComputeDigest(secret)))
		if err == nil {
			issued, err = grant(row)
		}
		if !errors.Is(err, catalog.ErrNotFound) {
			return issued, err
		}
	}
	return Issued{}, errUnknownGrant
}

// revokeReused revokes a sign-in and all tokens that it issued, and returns [ErrReused].
func (s *SignIns) revokeReused(ctx context.Context, row catalog.SignIn) (Issued, error) {
	if _, err := s.tokens.RevokeID(ctx, row.TokenID, true); err != nil {
		return Issued{}, err
	}
	return Issued{Session: Session{ID: row.TokenID, AgentID: row.Offer.AgentID, Scope: NewScopeFromRecord(row.Offer.Scope)}}, ErrReused
}

// rotate replaces secret, the current code or refresh token of a sign-in, with new tokens.
func (s *SignIns) rotate(ctx context.Context, row catalog.SignIn, secret string) (Issued, error) {
	salt := rand.Text()
	return issueTokens(ctx, row, deriveToken(secret, salt, "refresh"), salt, s.tokens.db.RenewSignIn)
}

// issueTokens derives the access token for refreshToken, and passes both digests and their expiry times to save.
func issueTokens(ctx context.Context, row catalog.SignIn, refreshToken, salt string,
	save func(context.Context, catalog.SignIn, catalog.Renewal) (record.Token, error),
) (Issued, error) {
	now, remainingTTL := time.Now(), RefreshTokenTTL
	if !row.Offer.Renewable {
		remainingTTL = row.Offer.TTL
		if row.TokenID != 0 {
			remainingTTL -= now.Sub(row.StartedAt)
		}
	}
	accessToken := deriveToken(refreshToken, salt, "access")
	token, err := save(ctx, row, catalog.Renewal{
		Secret: string(ComputeDigest(refreshToken)), RefreshSalt: salt, Verifier: newVerifier(accessToken),
		Now: now, ValidUntil: now.Add(min(remainingTTL, AccessTokenTTL)), RenewUntil: now.Add(min(remainingTTL, RefreshTokenTTL)),
	})
	if err != nil {
		return Issued{}, err
	}
	return Issued{accessToken, refreshToken, newSession(token)}, nil
}

// deriveToken returns a token that any gateway can compute again, although none stores it. That requires both
// secret, which only the client has, and salt, which only the catalog has and each rotation replaces.
func deriveToken(secret, salt, purpose string) string {
	key, _ := hkdf.Key(sha256.New, []byte(strings.TrimSpace(secret)), []byte(salt), "tessera-"+purpose, len(uuid.UUID{})) // fails only for a far longer key
	key[6], key[8] = key[6]&0x0f|0x40, key[8]&0x3f|0x80                                                                   // version 4 and its variant, the format that RedactTokens matches
	return uuid.UUID(key).String()
}

// Revoke revokes the sign-in of a current or earlier access or refresh token, or an app's token. It returns the
// revoked session, or the zero Session for any other token. If clientID is not "", it must be the token's client.
func (s *SignIns) Revoke(ctx context.Context, clientID, token string) (Session, error) {
	session, tokenClientID, err := s.findSession(ctx, ComputeDigest(token))
	switch {
	case errors.Is(err, catalog.ErrNotFound):
		return Session{}, nil
	case err != nil:
		return Session{}, err
	case clientID != "" && clientID != tokenClientID:
		return Session{}, errClientMismatch
	}
	_, err = s.tokens.RevokeID(ctx, session.ID, false)
	return session, err
}

// findSession returns the session and client ID of an access or refresh token.
func (s *SignIns) findSession(ctx context.Context, digest Digest) (_ Session, clientID string, _ error) {
	row, err := s.tokens.db.GetSignInBySecret(ctx, string(digest))
	if err == nil && row.TokenID != 0 {
		digest = Digest(catalog.FormatSignInDigest(row.TokenID))
	} else if err != nil && !errors.Is(err, catalog.ErrNotFound) {
		return Session{}, "", err
	}
	session, err := s.tokens.ValidateDigest(ctx, digest)
	if err != nil && !errors.Is(err, ErrInvalidSession) && !errors.Is(err, ErrExpired) {
		return Session{}, "", err
	}
	clientID, err = s.tokens.db.GetTokenClientID(ctx, session.ID)
	return session, clientID, err
}

// List returns the refreshable sign-ins, oldest first, including those whose access token has expired.
func (s *SignIns) List(ctx context.Context) (list []SignIn, _ error) {
	rows, err := s.tokens.db.ListSignIns(ctx)
	if err != nil {
		return nil, err
	}
	signInByTokenID := map[int64]catalog.SignIn{}
	for _, row := range rows {
		signInByTokenID[row.TokenID] = row
	}
	sessions, err := s.tokens.List(ctx)
	for _, session := range sessions {
		if row, ok := signInByTokenID[session.ID]; ok && session.IsRenewable() {
			list = append(list, SignIn{session, row.ClientName, row.RedirectURI})
		}
	}
	return list, err
}
